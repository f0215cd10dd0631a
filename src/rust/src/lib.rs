//! The bindings between R and the engine. They convert and call, and R has checked the arguments.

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
