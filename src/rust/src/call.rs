//! Gives every binding a runtime on the way in, and turns its failures into values on the way out.
//!
//! A *binding* is a function that R calls. The `Runtime` holds the engine's threads and its SIMD
//! instructions. A *condition* is R's object for an error or an interrupt.

use crate::guard::{guarded, stop_with, take_condition};
use crate::input::{first_cell, item, number, text, Unexpandable};
use extendr_api::prelude::*;
use extendr_ffi::{R_BaseEnv, SEXP};
use smoothier_engine::runtime::{available_cores, Instructions, Runtime};
use smoothier_engine::Error;
use std::panic::{catch_unwind, AssertUnwindSafe};

/// Runs `body` with the runtime that `settings` describe. A failure becomes a list that R turns
/// into a condition, since an R error raised from here would jump over Rust's destructors.
pub fn run(settings: &Robj, body: impl FnOnce(&Runtime) -> smoothier_engine::Result<Robj>) -> Robj {
    caught(|| body(&runtime(settings)))
}

/// Runs `body`, and turns an error, a panic or an interrupt into a list of class
/// `smoothier_failure`.
fn caught(body: impl FnOnce() -> smoothier_engine::Result<Robj>) -> Robj {
    let outcome = catch_unwind(AssertUnwindSafe(body));
    let condition = take_condition();
    let (kind, details) = match outcome {
        Ok(_) if condition.is_some() => ("interrupted", vec![]),
        Ok(Ok(result)) => return result,
        Ok(Err(Error::Interrupted)) => ("interrupted", vec![]),
        Ok(Err(Error::OutOfMemory(bytes))) => ("memory", vec![bytes]),
        Ok(Err(Error::GridTooLarge(shape))) => ("grid", shape.to_vec()),
        Ok(Err(Error::Infinite { layer, cell })) => {
            ("infinite", vec![cell[0] + 1, cell[1] + 1, layer + 1])
        }
        Ok(Err(Error::Overflow)) => ("overflow", vec![]),
        Err(cause) if cause.is::<Unexpandable>() => ("unexpandable", vec![]),
        Err(_) => ("internal", vec![]),
    };
    let details: Vec<_> = details.into_iter().map(|detail| detail as f64).collect();
    let condition = condition.unwrap_or_default();
    let mut failure = Robj::from(list!(kind = kind, details = details, condition = condition));
    failure.set_class(["smoothier_failure"]).expect("a list takes a class");
    failure
}

/// Makes the runtime for the `threads` and any `simd` instruction set in `settings`.
fn runtime(settings: &Robj) -> Runtime {
    let wanted = item(settings, "simd");
    let is_wanted = |set: &Instructions| wanted.is_null() || set.name() == text(&wanted);
    let instructions = Instructions::available().into_iter().find(is_wanted);
    let threads = number(&item(settings, "threads")) as usize;
    Runtime::new(threads, instructions.expect("R offers only these"), Some(poll))
}

#[allow(improper_ctypes)] // SEXP points to a type that extendr leaves opaque.
extern "C" {
    fn R_CheckUserInterrupt();
    fn Rf_eval(call: SEXP, environment: SEXP) -> SEXP;
}

/// Lets R draw progress, and look for Ctrl-C and for a time limit. Returns whether to go on.
fn poll(done: f64) -> bool {
    let name =
        lang!(":::", Symbol::from_string("smoothier"), Symbol::from_string("report_progress"));
    let report = Language::from_values([name, done.into()]);
    // SAFETY: only R's thread polls, and the closure runs inside `guarded`.
    let listen = || unsafe {
        R_CheckUserInterrupt();
        Rf_eval(report.get(), R_BaseEnv)
    };
    guarded(&listen).map_err(stop_with).is_ok()
}

/// Makes R expand a compact or lazy vector now, where the caller can name it if that fails.
#[extendr]
fn engine_expand(x: Robj) -> Robj {
    caught(|| {
        first_cell(&x);
        Ok(().into())
    })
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
    fn engine_expand;
    fn engine_cores;
    fn engine_instruction_sets;
}
