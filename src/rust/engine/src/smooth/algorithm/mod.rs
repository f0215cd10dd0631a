//! The four ways to convolve a tile, which is a rectangle of the result. Each is an [`Algorithm`].
//!
//! - `direct.rs` takes any kernel, and `separable.rs` takes an outer product of two vectors. Both
//!   read their columns through `ring.rs`, and have their inner loops in `sliding.rs`.
//! - `running_sums.rs` takes a constant kernel, and sums down the columns with `window_sums.rs`.
//! - `fft/` takes any kernel, and suits large ones.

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

/// A way to apply one kernel, which need not deal with edges or missing cells.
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
