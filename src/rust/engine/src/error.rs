//! The ways in which the engine can fail. Its caller turns them into messages.

use crate::shape::Shape;

/// Why a computation stopped. Positions count from zero.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Error {
    /// The runtime's monitor asked to stop, as it does after Ctrl-C.
    Interrupted,
    /// An allocation of this many bytes failed.
    OutOfMemory(usize),
    /// A padded grid of this shape would have more than [`Error::MAX_GRID_CELLS`] cells.
    GridTooLarge(Shape),
    /// An input is infinite at this `cell` of the layer with this index.
    Infinite { layer: usize, cell: [usize; 2] },
    /// Finite inputs would give a result that is not finite.
    Overflow,
}

impl Error {
    /// The most cells that a padded working grid may have.
    pub const MAX_GRID_CELLS: usize = 1 << 30;

    /// Fails if a grid of this `shape` has more than [`Self::MAX_GRID_CELLS`] cells.
    pub(crate) fn check_grid(shape: Shape) -> Result<()> {
        if shape[0].saturating_mul(shape[1]) > Self::MAX_GRID_CELLS {
            return Err(Self::GridTooLarge(shape));
        }
        Ok(())
    }
}

pub type Result<T> = std::result::Result<T, Error>;
