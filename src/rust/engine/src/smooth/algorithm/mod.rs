//! The four ways to convolve a tile.

mod direct;
mod fft;
mod ring;
mod running_sums;
mod separable;
mod sliding;
mod window_sums;

pub(super) use direct::Direct;
pub(super) use fft::{Grid, Response, TileTransform, TiledFft};
pub(super) use running_sums::RunningSums;
pub(super) use separable::Separable;

use super::padded::Padded;
use crate::error::Result;
use crate::runtime::Runtime;

pub(super) trait Algorithm: Send + Sync {
    /// Sets `out[j][i]` to the sum of `weight([a, b]) * source[start + [i + a, j + b]]`.
    fn convolve(
        &self,
        runtime: &Runtime,
        source: &mut Padded,
        start: [isize; 2],
        out: &mut [&mut [f64]],
    ) -> Result<()>;
}
