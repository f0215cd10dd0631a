//! Exact sums of the products of counts.

use super::totals::masked;
use crate::runtime::Vectors;
use crate::verify::events::bits::CHUNK;
use bytemuck::{cast_slice, pod_read_unaligned};

/// The sums of `x^2`, `x y` and `y^2`, over at most [`MOST_CHUNKS`].
///
/// Products add up in 32 bits for as long as they must fit. Then the two halves of each lane move
/// to sums of their own. Counts must be below 2^15 once any `shared` part is taken off. That part
/// is put back at the end: if `x = s + d`, the sum of `x^2` is `n s^2 + 2 s sum(d) + sum(d^2)`.
pub(super) struct Products<S: Vectors> {
    recent: [S::u32s; 3],
    halves: [[S::u32s; 2]; 3],
    /// How many chunks fit in `recent`, and how many still do.
    capacity: u32,
    room: u32,
    shared: Option<[u32; 2]>,
    /// Kept only where something is shared: the number of cells, and the sums of `d` on each side.
    cells: u32,
    rests: [S::u32s; 2],
}

/// No lane of `halves` or `rests` can overflow in so many.
pub(super) const MOST_CHUNKS: usize = 1 << 13;

impl<S: Vectors> Products<S> {
    /// The products of a chunk that meet in one lane.
    const PER_LANE: u32 = (CHUNK / S::U32_LANES) as u32;
    /// The largest count that can be taken.
    pub const LIMIT: u32 = match (u32::MAX / Self::PER_LANE).isqrt() {
        fitting @ ..0x8000 => fitting,
        _ => 0x7FFF,
    };

    /// For counts that pass what is `shared` by at most a positive `bound`.
    #[inline(always)]
    pub fn new(simd: S, bound: u32, shared: Option<[u32; 2]>) -> Self {
        let (capacity, zero) = (u32::MAX / (bound * bound * Self::PER_LANE), simd.splat_u32s(0));
        let (recent, halves, rests) = ([zero; 3], [[zero; 2]; 3], [zero; 2]);
        Self { recent, halves, capacity, room: capacity, shared, cells: 0, rests }
    }

    /// Takes the lowest 16 bits of the observed and forecast `counts`, in the `scored` cells.
    #[inline(always)]
    pub fn add(&mut self, simd: S, mut counts: [[u16; CHUNK]; 2], scored: u32) {
        if let Some(shared) = self.shared {
            self.cells += scored.count_ones();
            for (side, shared) in counts.iter_mut().zip(shared) {
                side.iter_mut().for_each(|count| *count = count.wrapping_sub(shared as u16));
            }
        }
        if scored != u32::MAX {
            counts = [masked(counts[0], scored), masked(counts[1], scored)];
        }
        for part in 0..CHUNK / S::U16_LANES {
            let vector = inlined!(|counts: &[u16; CHUNK]| -> S::u16s {
                pod_read_unaligned(cast_slice(&counts[part * S::U16_LANES..][..S::U16_LANES]))
            });
            let (x, y, [xx, xy, yy]) = (vector(&counts[0]), vector(&counts[1]), self.recent);
            self.recent = [
                simd.add_u32s(xx, simd.paired_products(x, x)),
                simd.add_u32s(xy, simd.paired_products(x, y)),
                simd.add_u32s(yy, simd.paired_products(y, y)),
            ];
            if self.shared.is_some() {
                for (rest, own) in self.rests.iter_mut().zip([x, y]) {
                    *rest = simd.add_u32s(*rest, simd.paired_products(own, simd.splat_u16s(1)));
                }
            }
        }
        self.room -= 1;
        if self.room == 0 {
            self.make_room(simd);
        }
    }

    #[inline(always)]
    fn make_room(&mut self, simd: S) {
        for ([low, high], &sum) in self.halves.iter_mut().zip(&self.recent) {
            *low = simd.add_u32s(*low, simd.and_u32s(sum, simd.splat_u32s(0xFFFF)));
            *high = simd.add_u32s(*high, simd.wrapping_dyn_shr_u32s(sum, simd.splat_u32s(16)));
        }
        (self.recent, self.room) = ([simd.splat_u32s(0); 3], self.capacity);
    }

    #[inline(always)]
    pub fn totals(mut self, simd: S) -> [u128; 3] {
        self.make_room(simd);
        let sum = inlined!(|lanes: S::u32s| {
            let lanes = [lanes];
            u128::from(
                cast_slice::<_, u32>(&lanes).iter().map(|&lane| u64::from(lane)).sum::<u64>(),
            )
        });
        let mut totals = [0; 3];
        for (total, [low, high]) in totals.iter_mut().zip(self.halves) {
            *total = sum(low) + (sum(high) << 16);
        }
        if let Some(shared) = self.shared {
            let (shared, rests) =
                (shared.map(u128::from), [sum(self.rests[0]), sum(self.rests[1])]);
            for (total, [a, b]) in totals.iter_mut().zip([[0, 0], [0, 1], [1, 1]]) {
                *total += u128::from(self.cells) * shared[a] * shared[b];
                *total += shared[a] * rests[b] + shared[b] * rests[a];
            }
        }
        totals
    }
}
