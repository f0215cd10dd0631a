use super::ring::{convolve_columns, Taps};
use super::sliding::{slide, BLOCK, OVERRUN};
use super::{Algorithm, Padded};
use crate::runtime::{Runtime, Scratch};
use crate::Result;
use pulp::Simd;

/// Convolves down each column as it is read, then across the columns. It needs a kernel of rank one.
pub(crate) struct Separable {
    down: Vec<f64>,
    across: Option<Taps>,
    width: usize,
}

impl Separable {
    pub fn new([down, across]: [Vec<f64>; 2]) -> Self {
        Self { down, across: Taps::new(0, &across), width: across.len() }
    }
}

impl Algorithm for Separable {
    fn convolve(
        &self,
        runtime: &Runtime,
        source: &mut Padded,
        [top, left]: [isize; 2],
        out: &mut [&mut [f64]],
    ) -> Result<()> {
        let rows = out[0].len();
        let height = rows + self.down.len() - 1;
        let mut line = Scratch::<f64>::zeroed(height + OVERRUN)?;
        let lanes = runtime.instructions.lanes();
        let phases: Vec<Vec<f64>> = (0..lanes.min(self.down.len()))
            .map(|phase| self.down[phase..].iter().step_by(lanes).copied().collect())
            .collect();
        convolve_columns(
            runtime,
            self.across.as_slice(),
            [rows, self.width],
            out,
            |column, slot| {
                let is_zero =
                    source.read([top, left + column as isize], &mut line[..height]).magnitude()
                        == 0.0;
                match is_zero {
                    true => slot.fill(0.0),
                    false => vectorized!(runtime.instructions, |simd| convolve_down(
                        simd, &phases, &line, rows, slot
                    )),
                }
                !is_zero
            },
        )
    }
}

/// Weights a whole vector apart meet the same loads, so they are taken together, as one phase.
#[inline(always)]
fn convolve_down<S: Simd>(
    simd: S,
    phases: &[Vec<f64>],
    line: &[f64],
    rows: usize,
    out: &mut [f64],
) {
    for row in (0..rows).step_by(BLOCK * S::F64_LANES) {
        let mut sums = [simd.splat_f64s(0.0); BLOCK];
        for (phase, weights) in phases.iter().enumerate() {
            let cells = &line[row + phase..][..(weights.len() + BLOCK - 1) * S::F64_LANES];
            let vectors = S::as_simd_f64s(cells).0;
            slide(
                simd,
                &mut sums,
                weights,
                #[inline(always)]
                |step| vectors[step],
            );
        }
        let block = &mut out[row..][..BLOCK * S::F64_LANES];
        S::as_mut_simd_f64s(block).0.copy_from_slice(&sums);
    }
}
