//! What every binding shares: a runtime on the way in, and failures as values on the way out.

use crate::input::{item, number, text};
use extendr_api::prelude::*;
use smoothier_engine::runtime::{available_cores, Instructions, Runtime};
use smoothier_engine::Error;
use std::panic::{catch_unwind, AssertUnwindSafe};

/// Runs `body` under `settings`. A failure becomes a list that R turns into a condition, since an R
/// error raised from here would jump over Rust's destructors.
pub fn run(settings: &Robj, body: impl FnOnce(&Runtime) -> smoothier_engine::Result<Robj>) -> Robj {
    let outcome = catch_unwind(AssertUnwindSafe(|| body(&runtime(settings))));
    let (kind, details) = match outcome {
        Ok(Ok(result)) => return result,
        Ok(Err(Error::Interrupted)) => ("interrupted", vec![]),
        Ok(Err(Error::OutOfMemory(bytes))) => ("memory", vec![bytes]),
        Ok(Err(Error::GridTooLarge(shape))) => ("grid", shape.to_vec()),
        Ok(Err(Error::Infinite { layer, cell })) => {
            ("infinite", vec![cell[0] + 1, cell[1] + 1, layer + 1])
        }
        Ok(Err(Error::Overflow)) => ("overflow", vec![]),
        Err(_) => ("internal", vec![]),
    };
    let details: Vec<_> = details.into_iter().map(|detail| detail as f64).collect();
    let mut failure = Robj::from(list!(kind = kind, details = details));
    failure.set_class(["smoothier_failure"]).expect("a list takes a class");
    failure
}

fn runtime(settings: &Robj) -> Runtime {
    let wanted = item(settings, "simd");
    let is_wanted = |set: &Instructions| wanted.is_null() || set.name() == text(&wanted);
    let instructions = Instructions::available().into_iter().find(is_wanted);
    let threads = number(&item(settings, "threads")) as usize;
    Runtime::new(threads, instructions.expect("R offers only these"), Some(poll))
}

/// Lets R draw progress and look for an interrupt. extendr evaluates at top level, so nothing jumps.
fn poll(done: f64) -> bool {
    call!("smoothier:::poll_engine", done).is_ok_and(|go_on| go_on.as_bool() == Some(true))
}

#[extendr]
fn engine_cores() -> f64 {
    available_cores() as f64
}

#[extendr]
fn engine_instruction_sets() -> Vec<&'static str> {
    Instructions::available().into_iter().map(Instructions::name).collect()
}

extendr_module! {
    mod call;
    fn engine_cores;
    fn engine_instruction_sets;
}
