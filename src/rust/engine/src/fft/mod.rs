//! One-dimensional Fourier transforms.
//!
//! This file wraps rustfft and realfft, which transform one line of any length. `lanes.rs` has our
//! transform of several lines at once, one in each lane of a SIMD vector, which the convolutions
//! use. `butterflies.rs` has the arithmetic of that transform.

mod butterflies;
mod lanes;

pub(crate) use butterflies::{multiply, Point};
pub(crate) use lanes::LaneTransform;

use crate::error::Result;
use crate::runtime::{Instructions, Runtime, Scratch};
use num_complex::Complex64;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use rustfft::{Fft, FftDirection, FftPlanner, FftPlannerSse};
use std::cell::RefCell;
use std::sync::Arc;

/// The number of rows that are transposed at a time: two cache lines of each complex column.
pub(crate) const BAND: usize = 8;

// The planners remember their plans.
thread_local! {
    static PLANNER: RefCell<FftPlanner<f64>> = RefCell::new(FftPlanner::new());
    static BASELINE_PLANNER: RefCell<Option<FftPlannerSse<f64>>> =
        RefCell::new(FftPlannerSse::new().ok());
    static REAL_PLANNER: RefCell<RealFftPlanner<f64>> = RefCell::new(RealFftPlanner::new());
}

/// Unnormalized complex transforms of one length. A longer slice is taken as several lines of that
/// length, end to end.
pub(crate) struct Transform {
    forward: Arc<dyn Fft<f64>>,
    inverse: Arc<dyn Fft<f64>>,
}

impl Transform {
    pub fn new(runtime: &Runtime, length: usize) -> Self {
        let plan = |direction| {
            // rustfft picks its instruction set itself, unless the runtime is held to the baseline.
            let baseline = matches!(runtime.instructions, Instructions::Baseline(_)).then(|| {
                BASELINE_PLANNER
                    .with_borrow_mut(|planner| Some(planner.as_mut()?.plan_fft(length, direction)))
            });
            baseline.flatten().unwrap_or_else(|| {
                PLANNER.with_borrow_mut(|planner| planner.plan_fft(length, direction))
            })
        };
        Self { forward: plan(FftDirection::Forward), inverse: plan(FftDirection::Inverse) }
    }

    /// Returns a buffer that is large enough for a transform in either direction.
    pub fn workspace(&self) -> Result<Scratch<Complex64>> {
        Scratch::stale(
            self.forward.get_inplace_scratch_len().max(self.inverse.get_inplace_scratch_len()),
        )
    }

    pub fn forward(&self, values: &mut [Complex64], workspace: &mut [Complex64]) {
        self.forward.process_with_scratch(values, workspace);
    }

    pub fn inverse(&self, values: &mut [Complex64], workspace: &mut [Complex64]) {
        self.inverse.process_with_scratch(values, workspace);
    }
}

/// Plans the transform of `length` real values to their `length / 2 + 1` frequencies.
pub(crate) fn real_forward(length: usize) -> Arc<dyn RealToComplex<f64>> {
    REAL_PLANNER.with_borrow_mut(|planner| planner.plan_fft_forward(length))
}

/// Plans the unnormalized inverse of [`real_forward`].
pub(crate) fn real_inverse(length: usize) -> Arc<dyn ComplexToReal<f64>> {
    REAL_PLANNER.with_borrow_mut(|planner| planner.plan_fft_inverse(length))
}
