//! Exact sums of the products of counts below 2^15.

use crate::runtime::Vectors;
use crate::verify::events::bits::CHUNK;
use bytemuck::{cast_slice, pod_read_unaligned};

/// The sums of `x^2`, `x y` and `y^2`, over at most [`MOST_CHUNKS`].
///
/// Products add up in 32 bits for as long as they must fit. Then the two halves of each lane move
/// to sums of their own.
pub(super) struct Products<S: Vectors> {
    recent: [S::u32s; 3],
    halves: [[S::u32s; 2]; 3],
    /// How many chunks fit in `recent`, and how many still do.
    capacity: u32,
    room: u32,
}

pub(super) const MOST_CHUNKS: usize = 1 << 16;

impl<S: Vectors> Products<S> {
    /// The products of a chunk that meet in one lane.
    const PER_LANE: u32 = (CHUNK / S::U32_LANES) as u32;
    /// The largest count that can be taken.
    pub const LIMIT: u32 = match (u32::MAX / Self::PER_LANE).isqrt() {
        fitting @ ..0x8000 => fitting,
        _ => 0x7FFF,
    };

    /// For counts up to a positive `bound`.
    #[inline(always)]
    pub fn new(simd: S, bound: u32) -> Self {
        let (capacity, zero) = (u32::MAX / (bound * bound * Self::PER_LANE), simd.splat_u32s(0));
        Self { recent: [zero; 3], halves: [[zero; 2]; 3], capacity, room: capacity }
    }

    #[inline(always)]
    pub fn add(&mut self, simd: S, x: &[u16; CHUNK], y: &[u16; CHUNK]) {
        for part in 0..CHUNK / S::U16_LANES {
            let vector = inlined!(|counts: &[u16; CHUNK]| -> S::u16s {
                pod_read_unaligned(cast_slice(&counts[part * S::U16_LANES..][..S::U16_LANES]))
            });
            let (x, y, [xx, xy, yy]) = (vector(x), vector(y), self.recent);
            self.recent = [
                simd.add_u32s(xx, simd.paired_products(x, x)),
                simd.add_u32s(xy, simd.paired_products(x, y)),
                simd.add_u32s(yy, simd.paired_products(y, y)),
            ];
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
        let sum = |half: S::u32s| {
            cast_slice::<_, u32>(&[half]).iter().map(|&lane| u64::from(lane)).sum::<u64>()
        };
        let mut totals = [0; 3];
        for (total, [low, high]) in totals.iter_mut().zip(self.halves) {
            *total = u128::from(sum(low) + (sum(high) << 16));
        }
        totals
    }
}
