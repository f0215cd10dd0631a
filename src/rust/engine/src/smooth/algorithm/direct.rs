use super::ring::{convolve_columns, Taps};
use super::{Algorithm, Padded};
use crate::runtime::Runtime;
use crate::{Kernel, Result, Shape};

/// Multiplies out every weight. It suits small kernels of any kind.
pub(crate) struct Direct {
    sides: Shape,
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
        [top, left]: [isize; 2],
        out: &mut [&mut [f64]],
    ) -> Result<()> {
        let height = out[0].len() + self.sides[0] - 1;
        convolve_columns(runtime, &self.taps, [height, self.sides[1]], out, |column, slot| {
            source.read([top, left + column as isize], &mut slot[..height]).magnitude() > 0.0
        })
    }
}
