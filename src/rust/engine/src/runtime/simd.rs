//! Run-time choice of an instruction set. No other file names an architecture.

use pulp::Simd;

/// An instruction set that this processor is known to have.
///
/// ```
/// use smoothier_engine::runtime::Instructions;
/// assert_eq!(Instructions::available().last().unwrap().name(), "baseline");
/// ```
#[derive(Clone, Copy, Debug)]
pub enum Instructions {
    #[cfg(target_arch = "x86_64")]
    Avx512(pulp::x86::V4),
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    #[cfg(target_arch = "aarch64")]
    Neon(pulp::aarch64::Neon),
    /// Pairs of doubles in plain Rust, which every target can compile.
    Baseline(pulp::Scalar128b),
}

impl Instructions {
    /// Those that this processor has, fastest first.
    pub fn available() -> Vec<Self> {
        let sets = [
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V4::try_new().map(Self::Avx512),
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V3::try_new().map(Self::Avx2),
            #[cfg(target_arch = "aarch64")]
            pulp::aarch64::Neon::try_new().map(Self::Neon),
            Some(Self::Baseline(pulp::Scalar128b)),
        ];
        sets.into_iter().flatten().collect()
    }

    pub fn best() -> Self {
        Self::available()[0]
    }

    pub fn name(self) -> &'static str {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => "avx512",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "avx2",
            #[cfg(target_arch = "aarch64")]
            Self::Neon(_) => "neon",
            Self::Baseline(_) => "baseline",
        }
    }

    /// The doubles in one vector.
    pub(crate) fn lanes(self) -> usize {
        fn lanes<S: Simd>(_: S) -> usize {
            S::F64_LANES
        }
        vectorized!(self, |simd| lanes(simd))
    }
}

/// Compiles `body` once per instruction set and runs the chosen copy. Only code that is inlined
/// into `body` benefits, hence the `#[inline(always)]` on the loops that it calls.
macro_rules! vectorized {
    ($instructions:expr, |$simd:pat_param| $body:expr) => {
        match $instructions {
            #[cfg(target_arch = "x86_64")]
            $crate::runtime::Instructions::Avx512(set) => vectorized!(@with set, $simd, $body),
            #[cfg(target_arch = "x86_64")]
            $crate::runtime::Instructions::Avx2(set) => vectorized!(@with set, $simd, $body),
            #[cfg(target_arch = "aarch64")]
            $crate::runtime::Instructions::Neon(set) => vectorized!(@with set, $simd, $body),
            $crate::runtime::Instructions::Baseline(set) => vectorized!(@with set, $simd, $body),
        }
    };
    (@with $set:ident, $simd:pat_param, $body:expr) => {
        pulp::Simd::vectorize(
            $set,
            #[inline(always)]
            || {
                let $simd = $set;
                $body
            },
        )
    };
}
use vectorized;

/// A closure that is compiled into the [`vectorized!`] code that calls it.
macro_rules! inlined {
    ($closure:expr) => {
        std::convert::identity(
            #[inline(always)]
            $closure,
        )
    };
}

/// The vector that starts `lanes` into `first`, and runs on into `second`.
#[inline(always)]
pub(crate) fn shifted<S: Simd>(_: S, [first, second]: [S::f64s; 2], lanes: usize) -> S::f64s {
    let mut result = first;
    let halves = [
        bytemuck::cast_slice::<_, f64>(std::slice::from_ref(&first)),
        bytemuck::cast_slice(std::slice::from_ref(&second)),
    ];
    for (lane, value) in
        bytemuck::cast_slice_mut(std::slice::from_mut(&mut result)).iter_mut().enumerate()
    {
        *value = halves[(lane + lanes) / S::F64_LANES][(lane + lanes) % S::F64_LANES];
    }
    result
}

/// The vector that starts at `values[start]`.
#[inline(always)]
pub(crate) fn load<S: Simd>(values: &[f64], start: usize) -> S::f64s {
    bytemuck::pod_read_unaligned(bytemuck::cast_slice(&values[start..start + S::F64_LANES]))
}

/// Writes as much of `vector` as fits from `values[start]` on.
#[inline(always)]
pub(crate) fn store<S: Simd>(simd: S, values: &mut [f64], start: usize, vector: S::f64s) {
    match values.get_mut(start..start + S::F64_LANES) {
        Some(whole) => whole.copy_from_slice(bytemuck::cast_slice(&[vector])),
        None => simd.partial_store_f64s(&mut values[start..], vector),
    }
}

/// Writes as much of `vectors` as fits in `values`.
#[inline(always)]
pub(crate) fn store_all<S: Simd, const N: usize>(_: S, values: &mut [f64], vectors: [S::f64s; N]) {
    match values.get_mut(..N * S::F64_LANES) {
        Some(whole) => S::as_mut_simd_f64s(whole).0.copy_from_slice(&vectors),
        None => values.copy_from_slice(&bytemuck::cast_slice(&{ vectors })[..values.len()]),
    }
}

/// `a * b + c`. pulp's baseline would emulate a fused operation in software, even for `mul_add_e`.
#[inline(always)]
pub(crate) fn multiply_add<S: Simd>(simd: S, a: S::f64s, b: S::f64s, c: S::f64s) -> S::f64s {
    match S::F64_LANES > 2 || cfg!(target_arch = "aarch64") {
        true => simd.mul_add_f64s(a, b, c),
        false => simd.add_f64s(simd.mul_f64s(a, b), c),
    }
}
