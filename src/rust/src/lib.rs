//! The bindings between R and the engine. They only convert and call, since R has checked the
//! arguments.
//!
//! - `smoothing`, `points`, `objects`, `scoring` and `files` hold the `engine_` functions that R
//!   calls.
//! - `call` runs each of them with a runtime, and returns any failure as a value. `guard` keeps R's
//!   errors from jumping through Rust.
//! - `input` and `window` read R's arguments, and `output` and `columns` make the results.

mod call;
mod columns;
mod files;
mod guard;
mod input;
mod objects;
mod output;
mod points;
mod scoring;
mod smoothing;
mod window;

use extendr_api::prelude::*;

extendr_module! {
    mod smoothier;
    use call;
    use files;
    use objects;
    use points;
    use scoring;
    use smoothing;
}
