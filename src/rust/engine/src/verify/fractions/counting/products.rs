//! Adds up the squares and products of counts exactly, in vectors of integers.
//!
//! For each cell, `x` is the number of observed events in the window around it, and `y` is the
//! number of forecast events. The fractions skill score follows from the sums of `x^2`, `x y` and
//! `y^2` over the scored cells. Counts come in chunks of 32 cells.
//!
//! `simd` is a set of vector instructions, and a lane is one number of a vector. `paired_products`
//! multiplies two vectors of 16-bit counts, which must be below 2^15, and adds each neighboring
//! pair of products into one 32-bit lane. `inlined!` only forces a closure to be inlined.
//!
//! Larger counts can be taken if they are close together. A shared part is taken off each count,
//! and is put back at the end. With `x = s + d` and `y = t + e` in each of `n` cells:
//!
//! ```text
//!  sum(x y) = n s t + s sum(e) + t sum(d) + sum(d e)
//!
//!  x = 40,001 and 40,003     s = 40,000     d = 1 and 3
//!  y = 50,002 and 50,000     t = 50,000     e = 2 and 0
//!  sum(x y) = 4,000,000,000 + 80,000 + 200,000 + 2 = 4,000,280,002
//! ```

use super::totals::masked;
use crate::runtime::Vectors;
use crate::verify::events::bits::CHUNK;
use bytemuck::{cast_slice, pod_read_unaligned};

/// An accumulator of the sums of `x^2`, `x y` and `y^2`, over at most [`MOST_CHUNKS`] chunks.
///
/// Products add up in the 32-bit lanes of `recent` for as long as they are sure to fit. Then the
/// low and the high 16 bits of each lane move to separate sums in `halves`.
pub(super) struct Products<S: Vectors> {
    /// The three sums since the last call of `make_room`.
    recent: [S::u32s; 3],
    /// The earlier part of each of the three sums, as `[low, high]`. Its value is
    /// `low + high * 2^16`.
    halves: [[S::u32s; 2]; 3],
    /// The number of chunks that `recent` can take, from empty, without overflow.
    capacity: u32,
    /// The number of chunks that `recent` can still take.
    room: u32,
    /// The parts that are taken off every observed count and every forecast count, if any.
    shared: Option<[u32; 2]>,
    /// The number of scored cells so far. It is kept only if something is `shared`.
    cells: u32,
    /// The sums of the observed and the forecast counts, less their shared parts. They are kept
    /// only if something is `shared`.
    rests: [S::u32s; 2],
}

/// The most chunks that one [`Products`] may take. No lane of its `halves` or `rests` can overflow
/// in so many.
pub(super) const MOST_CHUNKS: usize = 1 << 13;

impl<S: Vectors> Products<S> {
    /// The number of a chunk's products that are added into each 32-bit lane.
    const PER_LANE: u32 = (CHUNK / S::U32_LANES) as u32;
    /// The largest count that can be taken, after any shared part is taken off. It is below 2^15,
    /// and small enough for one chunk's products to fit in the lanes: 32,767 with 8 lanes, and
    /// 23,170 with 4.
    pub const LIMIT: u32 = match (u32::MAX / Self::PER_LANE).isqrt() {
        fitting @ ..0x8000 => fitting,
        _ => 0x7FFF,
    };

    /// Starts the sums at 0, for counts that exceed their `shared` part by at most `bound`. The
    /// bound must be from 1 to [`Self::LIMIT`].
    ///
    /// For example, with 8 lanes and a bound of 1,000, a chunk adds at most 4 * 1,000^2 to a lane,
    /// so `recent` can take 1,073 chunks.
    #[inline(always)]
    pub fn new(simd: S, bound: u32, shared: Option<[u32; 2]>) -> Self {
        let (capacity, zero) = (u32::MAX / (bound * bound * Self::PER_LANE), simd.splat_u32s(0));
        let (recent, halves, rests) = ([zero; 3], [[zero; 2]; 3], [zero; 2]);
        Self { recent, halves, capacity, room: capacity, shared, cells: 0, rests }
    }

    /// Adds the cells of one chunk whose bits are set in `scored`. `counts` has the lowest 16 bits
    /// of the observed and the forecast counts.
    #[inline(always)]
    pub fn add(&mut self, simd: S, mut counts: [[u16; CHUNK]; 2], scored: u32) {
        // 1. Take off the shared parts. What is left fits in 16 bits, so it is exact even if the
        //    count had wrapped around.
        if let Some(shared) = self.shared {
            self.cells += scored.count_ones();
            for (side, shared) in counts.iter_mut().zip(shared) {
                side.iter_mut().for_each(|count| *count = count.wrapping_sub(shared as u16));
            }
        }
        // 2. Zero the cells that are not scored.
        if scored != u32::MAX {
            counts = [masked(counts[0], scored), masked(counts[1], scored)];
        }
        // 3. Multiply and add, a vector at a time. A product with ones gives the plain sums.
        for index in 0..CHUNK / S::U16_LANES {
            let vector = inlined!(|counts: &[u16; CHUNK]| -> S::u16s {
                pod_read_unaligned(cast_slice(&counts[index * S::U16_LANES..][..S::U16_LANES]))
            });
            let (x, y, [xx, xy, yy]) = (vector(&counts[0]), vector(&counts[1]), self.recent);
            self.recent = [
                simd.add_u32s(xx, simd.paired_products(x, x)),
                simd.add_u32s(xy, simd.paired_products(x, y)),
                simd.add_u32s(yy, simd.paired_products(y, y)),
            ];
            if self.shared.is_some() {
                for (rest, side) in self.rests.iter_mut().zip([x, y]) {
                    *rest = simd.add_u32s(*rest, simd.paired_products(side, simd.splat_u16s(1)));
                }
            }
        }
        // 4. Empty `recent` if another chunk could overflow it.
        self.room -= 1;
        if self.room == 0 {
            self.make_room(simd);
        }
    }

    /// Moves the sums in `recent` to `halves`. For example, a lane of 70,000 = 2^16 + 4,464 adds
    /// 4,464 to the low half and 1 to the high half.
    #[inline(always)]
    fn make_room(&mut self, simd: S) {
        for ([low, high], &sum) in self.halves.iter_mut().zip(&self.recent) {
            *low = simd.add_u32s(*low, simd.and_u32s(sum, simd.splat_u32s(0xFFFF)));
            *high = simd.add_u32s(*high, simd.wrapping_dyn_shr_u32s(sum, simd.splat_u32s(16)));
        }
        (self.recent, self.room) = ([simd.splat_u32s(0); 3], self.capacity);
    }

    /// Returns the sums of `x^2`, `x y` and `y^2` over all the scored cells that were added.
    #[inline(always)]
    pub fn totals(mut self, simd: S) -> [u128; 3] {
        self.make_room(simd);
        let sum = inlined!(|lanes: S::u32s| {
            let lanes = [lanes];
            u128::from(
                cast_slice::<_, u32>(&lanes).iter().map(|&lane| u64::from(lane)).sum::<u64>(),
            )
        });
        // 1. Add up the lanes, and join the two halves of each sum.
        let mut totals = [0; 3];
        for (total, [low, high]) in totals.iter_mut().zip(self.halves) {
            *total = sum(low) + (sum(high) << 16);
        }
        // 2. Put the shared parts back. `first` and `second` say which counts a sum multiplies: 0
        //    is the observed count, and 1 is the forecast count.
        if let Some(shared) = self.shared {
            let (shared, rests) =
                (shared.map(u128::from), [sum(self.rests[0]), sum(self.rests[1])]);
            for (total, [first, second]) in totals.iter_mut().zip([[0, 0], [0, 1], [1, 1]]) {
                *total += u128::from(self.cells) * shared[first] * shared[second];
                *total += shared[first] * rests[second] + shared[second] * rests[first];
            }
        }
        totals
    }
}
