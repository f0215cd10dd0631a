//! Run-time choice of an instruction set. No other file names an architecture.
//!
//! A *vector* is a SIMD register of 2, 4 or 8 doubles, and a *lane* is one place in it. The crate
//! pulp supplies the operations, as methods of a token, `simd`, whose type stands for an
//! instruction set. The macro `vectorized!` compiles a loop for each set, and hands it the token.

use bytemuck::{cast_slice, cast_slice_mut};
use pulp::Simd;
use std::slice::{from_mut, from_ref};

/// The number of doubles in the widest vector.
pub(crate) const MOST_LANES: usize = 8;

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
    /// Returns the instruction sets that this processor has, fastest first.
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

    /// Returns the number of doubles in one vector.
    pub(crate) fn lanes(self) -> usize {
        fn lanes<S: Simd>(_: S) -> usize {
            S::F64_LANES
        }
        vectorized!(self, |simd| lanes(simd))
    }
}

/// The operations that pulp has only by architecture. The default methods are portable, and x86
/// overrides them with its instructions.
pub(crate) trait Vectors: Simd {
    /// Starts to bring a value into the CPU cache. The default does nothing.
    #[inline(always)]
    fn prefetch<T>(self, _: &T) {}

    /// Exchanges the odd blocks of `a` with the even blocks of `b`, where a block is `BLOCK` lanes.
    /// With blocks of 1, `[a0, a1, a2, a3]` and `[b0, b1, b2, b3]` become `[a0, b0, a2, b2]` and
    /// `[a1, b1, a3, b3]`.
    #[inline(always)]
    fn exchanged<const BLOCK: usize>(self, a: Self::f64s, b: Self::f64s) -> [Self::f64s; 2] {
        let (before, mut after, lanes) = ([a, b], [a, b], Self::F64_LANES);
        for (place, value) in cast_slice_mut::<_, f64>(&mut after).iter_mut().enumerate() {
            let source = exchange_source(lanes, BLOCK, place / lanes, place % lanes);
            *value = cast_slice(&before)[source];
        }
        after
    }

    /// Returns a bit for each lane, lowest first, which is set where `a >= b`.
    #[inline(always)]
    fn at_least(self, a: Self::f64s, b: Self::f64s) -> u32 {
        let [a, b] = [&a, &b].map(|vector| cast_slice::<_, f64>(from_ref(vector)));
        (0..Self::F64_LANES).fold(0, |bits, lane| bits | u32::from(a[lane] >= b[lane]) << lane)
    }

    /// Multiplies `a` and `b` lane by lane, and adds the products in neighboring pairs. The numbers
    /// must be below 2^15.
    #[inline(always)]
    fn paired_products(self, a: Self::u16s, b: Self::u16s) -> Self::u32s {
        let [a, b] = [&a, &b].map(|vector| cast_slice::<_, i16>(from_ref(vector)));
        let product = |lane: usize| i32::from(a[lane]) * i32::from(b[lane]);
        let mut sums = self.splat_u32s(0);
        for (lane, sum) in cast_slice_mut::<_, i32>(from_mut(&mut sums)).iter_mut().enumerate() {
            *sum = product(2 * lane).wrapping_add(product(2 * lane + 1));
        }
        sums
    }
}

#[cfg(target_arch = "x86_64")]
const TO_SECOND_CACHE: i32 = std::arch::x86_64::_MM_HINT_T1;

impl Vectors for pulp::Scalar128b {}

#[cfg(target_arch = "aarch64")]
impl Vectors for pulp::aarch64::Neon {}

#[cfg(target_arch = "x86_64")]
impl Vectors for pulp::x86::V3 {
    #[inline(always)]
    fn prefetch<T>(self, value: &T) {
        self.sse._mm_prefetch::<TO_SECOND_CACHE>(std::ptr::from_ref(value).cast());
    }

    #[inline(always)]
    fn exchanged<const BLOCK: usize>(self, a: Self::f64s, b: Self::f64s) -> [Self::f64s; 2] {
        let (avx, a, b) = (self.avx, pulp::cast(a), pulp::cast(b));
        pulp::cast(match BLOCK {
            1 => [avx._mm256_unpacklo_pd(a, b), avx._mm256_unpackhi_pd(a, b)],
            _ => {
                [avx._mm256_permute2f128_pd::<0x20>(a, b), avx._mm256_permute2f128_pd::<0x31>(a, b)]
            }
        })
    }

    #[inline(always)]
    fn at_least(self, a: Self::f64s, b: Self::f64s) -> u32 {
        self.avx._mm256_movemask_pd(pulp::cast(self.cmp_ge_f64x4(a, b))) as u32
    }

    #[inline(always)]
    fn paired_products(self, a: Self::u16s, b: Self::u16s) -> Self::u32s {
        pulp::cast(self.multiply_wrapping_add_adjacent_i16x16(pulp::cast(a), pulp::cast(b)))
    }
}

#[cfg(target_arch = "x86_64")]
impl Vectors for pulp::x86::V4 {
    #[inline(always)]
    fn prefetch<T>(self, value: &T) {
        self.sse._mm_prefetch::<TO_SECOND_CACHE>(std::ptr::from_ref(value).cast());
    }

    #[inline(always)]
    fn exchanged<const BLOCK: usize>(self, a: Self::f64s, b: Self::f64s) -> [Self::f64s; 2] {
        let sources = const {
            let (mut sources, mut place) = ([[0; 8]; 2], 0);
            while place < 16 {
                sources[place / 8][place % 8] =
                    exchange_source(8, BLOCK, place / 8, place % 8) as u64;
                place += 1;
            }
            sources
        };
        let (avx, a, b) = (self.avx512f, pulp::cast(a), pulp::cast(b));
        pulp::cast([
            avx._mm512_permutex2var_pd(a, pulp::cast(sources[0]), b),
            avx._mm512_permutex2var_pd(a, pulp::cast(sources[1]), b),
        ])
    }

    #[inline(always)]
    fn at_least(self, a: Self::f64s, b: Self::f64s) -> u32 {
        self.cmp_ge_f64x8(a, b).0.into()
    }

    #[inline(always)]
    fn paired_products(self, a: Self::u16s, b: Self::u16s) -> Self::u32s {
        pulp::cast(self.multiply_wrapping_add_adjacent_i16x32(pulp::cast(a), pulp::cast(b)))
    }
}

/// Compares `count` pairs of values, at most 32, and returns a bit for each that is set where the
/// first is at least the second. `pair(start)` gives a vector of first values and a vector of
/// second values, from the pair `start` on.
#[inline(always)]
pub(crate) fn bits_at_least<S: Vectors>(
    simd: S,
    count: usize,
    pair: impl Fn(usize) -> [S::f64s; 2],
) -> u32 {
    let mut bits = 0;
    for part in 0..count / S::F64_LANES {
        let [a, b] = pair(part * S::F64_LANES);
        bits |= simd.at_least(a, b) << (part * S::F64_LANES);
    }
    bits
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
            $crate::runtime::once(
                #[inline(always)]
                || {
                    let $simd = $set;
                    $body
                },
            ),
        )
    };
}
use vectorized;

/// Makes the compiler treat a closure as `FnOnce` alone. Any other closure is called through a
/// shim, which is not inlined if its body is long.
#[inline(always)]
pub(crate) fn once<T, F: FnOnce() -> T>(closure: F) -> F {
    closure
}

/// Marks a closure to be compiled into the [`vectorized!`] code that calls it.
macro_rules! inlined {
    ($closure:expr) => {
        std::convert::identity(
            #[inline(always)]
            $closure,
        )
    };
}

/// Returns the vector that starts this many `lanes` into `first`, and continues into `second`.
#[inline(always)]
pub(crate) fn shifted<S: Simd>(_: S, [first, second]: [S::f64s; 2], lanes: usize) -> S::f64s {
    let mut result = first;
    let halves = [cast_slice::<_, f64>(from_ref(&first)), cast_slice(from_ref(&second))];
    for (lane, value) in cast_slice_mut(from_mut(&mut result)).iter_mut().enumerate() {
        *value = halves[(lane + lanes) / S::F64_LANES][(lane + lanes) % S::F64_LANES];
    }
    result
}

/// Transposes the square whose rows are the first `S::F64_LANES` vectors, by exchanging ever larger
/// blocks of lanes.
#[inline(always)]
pub(crate) fn transpose<S: Vectors>(simd: S, square: &mut [S::f64s; MOST_LANES]) {
    exchange_all::<S, 1>(simd, square);
    exchange_all::<S, 2>(simd, square);
    exchange_all::<S, 4>(simd, square);
}

/// Does one step of [`transpose`]: exchanges blocks between each two rows that are `BLOCK` apart.
/// Does nothing if a block is as wide as a vector, or wider.
#[inline(always)]
fn exchange_all<S: Vectors, const BLOCK: usize>(simd: S, square: &mut [S::f64s; MOST_LANES]) {
    for pair in 0..if BLOCK < S::F64_LANES { S::F64_LANES / 2 } else { 0 } {
        let row = pair / BLOCK * 2 * BLOCK + pair % BLOCK;
        [square[row], square[row + BLOCK]] =
            simd.exchanged::<BLOCK>(square[row], square[row + BLOCK]);
    }
}

/// Returns where [`Vectors::exchanged`] takes a `lane` of its first (`side` 0) or second result
/// from. The lanes of the two inputs are numbered end to end.
const fn exchange_source(lanes: usize, block: usize, side: usize, lane: usize) -> usize {
    (lane / block % 2) * lanes + (lane & !block) + side * block
}

/// Returns the vector that starts at `values[start]`.
#[inline(always)]
pub(crate) fn load<S: Simd>(values: &[f64], start: usize) -> S::f64s {
    bytemuck::pod_read_unaligned(cast_slice(&values[start..start + S::F64_LANES]))
}

/// Writes as much of `vector` as fits from `values[start]` on.
#[inline(always)]
pub(crate) fn store_vector<S: Simd>(simd: S, values: &mut [f64], start: usize, vector: S::f64s) {
    match values.get_mut(start..start + S::F64_LANES) {
        Some(whole) => whole.copy_from_slice(cast_slice(&[vector])),
        None => simd.partial_store_f64s(&mut values[start..], vector),
    }
}

/// Writes as much of `vectors` as fits in `values`.
#[inline(always)]
pub(crate) fn store_all<S: Simd, const N: usize>(_: S, values: &mut [f64], vectors: [S::f64s; N]) {
    match values.get_mut(..N * S::F64_LANES) {
        Some(whole) => S::as_mut_simd_f64s(whole).0.copy_from_slice(&vectors),
        None => values.copy_from_slice(&cast_slice(&{ vectors })[..values.len()]),
    }
}

/// Returns `a * b + c`, fused only where the processor has an instruction for that. pulp's baseline
/// would emulate a fused operation in software, even for `mul_add_e`.
#[inline(always)]
pub(crate) fn multiply_add<S: Simd>(simd: S, a: S::f64s, b: S::f64s, c: S::f64s) -> S::f64s {
    match S::F64_LANES > 2 || cfg!(target_arch = "aarch64") {
        true => simd.mul_add_f64s(a, b, c),
        false => simd.add_f64s(simd.mul_f64s(a, b), c),
    }
}
