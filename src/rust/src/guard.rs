//! Calls the parts of R that may jump out, by an error or an interrupt.
//!
//! A jump through Rust would skip its destructors, and leave the helper threads writing to freed
//! memory. A *condition* is R's object for an error or an interrupt, and a `SEXP` is a pointer to
//! any R object. `R_ToplevelExec` runs a function so that no jump can leave it, and `R_tryCatch` is
//! R's `tryCatch()`.

use extendr_api::prelude::*;
use extendr_ffi::{R_NilValue, SEXP};
use std::cell::RefCell;
use std::ffi::{c_int, c_void};

#[allow(improper_ctypes)] // SEXP points to a type that extendr leaves opaque.
extern "C" {
    fn R_ToplevelExec(body: extern "C" fn(*mut c_void), data: *mut c_void) -> c_int;
    fn R_tryCatch(
        body: extern "C" fn(*mut c_void) -> SEXP,
        body_data: *mut c_void,
        classes: SEXP,
        handler: extern "C" fn(SEXP, *mut c_void) -> SEXP,
        handler_data: *mut c_void,
        finally: Option<extern "C" fn(*mut c_void)>,
        finally_data: *mut c_void,
    ) -> SEXP;
}

/// The state of one guarded call, which R passes to the callbacks as a pointer.
struct Attempt<'a> {
    body: &'a dyn Fn() -> SEXP,
    /// The classes of the conditions to catch.
    classes: SEXP,
    /// The body's result, or the condition that stopped it.
    outcome: SEXP,
    has_failed: bool,
}

/// Runs `body`, and returns its result or the condition that stopped it, which is `NULL` if it is
/// not known. `body` must own nothing that needs dropping. A call costs some tens of microseconds.
pub fn guarded(body: &dyn Fn() -> SEXP) -> std::result::Result<Robj, Robj> {
    let classes = Robj::from(["error", "interrupt"]);
    // SAFETY: this is R's thread, `attempt` outlives the call, and its outcome is protected before
    // R next runs. At top level, the user's handlers cannot jump out either.
    unsafe {
        let mut attempt =
            Attempt { body, classes: classes.get(), outcome: R_NilValue, has_failed: false };
        let has_returned = R_ToplevelExec(try_catch, (&raw mut attempt).cast()) != 0;
        let outcome = Robj::from_sexp(attempt.outcome);
        if has_returned && !attempt.has_failed {
            Ok(outcome)
        } else {
            Err(outcome)
        }
    }
}

/// Runs `body`, and returns its result unless R jumped out of it. This is far cheaper than
/// [`guarded`], but does not say why, or keep R from printing an error.
pub fn at_top_level(body: &dyn Fn() -> SEXP) -> Option<Robj> {
    extern "C" fn call(data: *mut c_void) {
        // SAFETY: `data` points to the attempt that `at_top_level` makes.
        unsafe { (*data.cast::<Attempt>()).outcome = call_body(data) };
    }
    // SAFETY: this is R's thread, `attempt` outlives the call, and its outcome is protected before
    // R next runs.
    unsafe {
        let mut attempt =
            Attempt { body, classes: R_NilValue, outcome: R_NilValue, has_failed: false };
        let has_returned = R_ToplevelExec(call, (&raw mut attempt).cast()) != 0;
        has_returned.then(|| Robj::from_sexp(attempt.outcome))
    }
}

/// Runs an attempt's body inside R's `tryCatch()`, and records the outcome.
extern "C" fn try_catch(data: *mut c_void) {
    let attempt = data.cast::<Attempt>();
    // SAFETY: `data` points to the live attempt in `guarded`.
    unsafe {
        (*attempt).outcome =
            R_tryCatch(call_body, data, (*attempt).classes, keep_condition, data, None, data);
    }
}

/// Runs the body of the attempt at `data`.
extern "C" fn call_body(data: *mut c_void) -> SEXP {
    // SAFETY: `data` points to the live attempt in `guarded` or in `at_top_level`.
    unsafe { ((*data.cast::<Attempt>()).body)() }
}

/// Marks the attempt at `data` as failed, and makes the `condition` its outcome.
extern "C" fn keep_condition(condition: SEXP, data: *mut c_void) -> SEXP {
    // SAFETY: `data` points to the live attempt in `guarded`.
    unsafe { (*data.cast::<Attempt>()).has_failed = true };
    condition
}

thread_local! {
    static STOPPED_BY: RefCell<Option<Robj>> = const { RefCell::new(None) };
}

/// Keeps the condition that ends this call of the engine, for R to signal once it has returned.
pub fn stop_with(condition: Robj) {
    STOPPED_BY.set(Some(condition));
}

/// Returns and forgets the condition that [`stop_with`] kept, if there is one.
pub fn take_condition() -> Option<Robj> {
    STOPPED_BY.take()
}
