//! Convolution straight from its definition.

use super::ring::{for_each_block, Taps};
use super::Algorithm;
use crate::error::Result;
use crate::kernel::Kernel;
use crate::runtime::Runtime;
use crate::shape::Shape;
use crate::smooth::padded::Padded;

/// The algorithm that multiplies out every weight. It suits small kernels of any kind.
pub(crate) struct Direct {
    /// The shape of the kernel.
    sides: Shape,
    /// The rows of the kernel that are not all zeros.
    taps: Vec<Taps>,
}

impl Direct {
    pub fn new(kernel: Kernel) -> Result<Self> {
        let sides = kernel.shape();
        let weights = kernel.to_vec()?;
        let row = |a: usize| weights[a..].iter().step_by(sides[0]).copied().collect::<Vec<_>>();
        Ok(Self { sides, taps: (0..sides[0]).filter_map(|a| Taps::new(a, &row(a))).collect() })
    }
}

impl Algorithm for Direct {
    fn convolve(
        &self,
        runtime: &Runtime,
        source: &mut Padded,
        start: [isize; 2],
        out: &mut [&mut [f64]],
    ) -> Result<()> {
        for_each_block(runtime, (source, start), self.sides, out, |ring, block| {
            vectorized!(runtime.instructions, |simd| ring.convolve(simd, &self.taps, block));
        })
    }
}
