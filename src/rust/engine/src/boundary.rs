//! The choices for what a window sees beyond the edge of a grid.

/// What lies outside the grid along one dimension.
///
/// ```
/// use smoothier_engine::Boundary;
/// assert_eq!(Boundary::Reflect.source(-2, 5), Some(1));
/// assert_eq!(Boundary::Zero.source(-2, 5), None);
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Boundary {
    /// Outside cells are 0, and keep their weight.
    Zero,
    /// Outside cells are left out, and the other weights are rescaled.
    Renormalize,
    /// The field is mirrored at its edge, as in `c b a | a b c`.
    Reflect,
    /// Outside cells repeat the cell at the edge.
    Nearest,
    /// The field wraps round to its opposite edge.
    Periodic,
}

impl Boundary {
    /// Returns the cell whose value stands at `position`, on an axis of `length` cells. Returns
    /// `None` outside the grid if this boundary does not repeat the field.
    #[inline]
    pub fn source(self, position: isize, length: usize) -> Option<usize> {
        let length = length as isize;
        if (0..length).contains(&position) {
            return Some(position as usize);
        }
        let inside = match self {
            Self::Zero | Self::Renormalize => return None,
            Self::Nearest => position.clamp(0, length - 1),
            Self::Periodic => position.rem_euclid(length),
            Self::Reflect => {
                let phase = position.rem_euclid(2 * length);
                phase.min(2 * length - 1 - phase)
            }
        };
        Some(inside as usize)
    }

    /// Returns whether cells outside the grid take their values from cells inside it.
    pub fn repeats_field(self) -> bool {
        !matches!(self, Self::Zero | Self::Renormalize)
    }
}
