//! A decoded slice (one 2-D array of a file), whose cells keep the width that they had in the file.
//!
//! A *stored number* is what the file holds for a cell, often a small integer. A *value* is the
//! physical quantity that it stands for. A *code* is a stored number with a special meaning, such
//! as "no data". A [`Coding`] turns stored numbers into values.

use crate::error::{Error, Result};
use crate::limits::zeros;

/// The stored numbers of a field, in one of the types that files use.
#[derive(Debug)]
pub enum Cells {
    U8(Vec<u8>),
    I8(Vec<i8>),
    U16(Vec<u16>),
    I16(Vec<i16>),
    U32(Vec<u32>),
    I32(Vec<i32>),
    F32(Vec<f32>),
    F64(Vec<f64>),
}

/// Evaluates `body` with the vector inside some [`Cells`], whatever its type.
#[macro_export]
macro_rules! with_cells {
    ($cells:expr, |$vector:ident| $body:expr) => {
        match $cells {
            $crate::Cells::U8($vector) => $body,
            $crate::Cells::I8($vector) => $body,
            $crate::Cells::U16($vector) => $body,
            $crate::Cells::I16($vector) => $body,
            $crate::Cells::U32($vector) => $body,
            $crate::Cells::I32($vector) => $body,
            $crate::Cells::F32($vector) => $body,
            $crate::Cells::F64($vector) => $body,
        }
    };
}

/// The stored numbers of one slice, with their layout and their coding.
#[derive(Debug)]
pub struct Field {
    pub cells: Cells,
    pub shape: [usize; 2],
    /// The strides of `cells`: the cell at `[x, y]` has the index `x * steps[0] + y * steps[1]`.
    pub steps: [usize; 2],
    pub coding: Coding,
}

/// The rule by which a stored number becomes a value: `stored * scale + offset`, unless it is a
/// code.
///
/// ```
/// let coding = smoothier_formats::Coding::packed(0.1, 0.0);
/// let value = coding.value(3.0);
/// assert!(value > 0.3 && value - 0.3 <= coding.rounding_error(3.0));
/// ```
#[derive(Clone, Debug)]
pub struct Coding {
    pub scale: f64,
    pub offset: f64,
    /// The bounds on the rounding errors of the scale and of the offset.
    pub errors: [f64; 2],
    /// Whether the stored numbers are `f32`, and so were rounded themselves.
    pub is_single_precision: bool,
    /// The stored numbers that mean no data.
    pub missing: Vec<f64>,
    /// The lowest and the highest stored number that is data.
    pub valid: [f64; 2],
    /// The stored number for "nothing was detected", and the value that it stands for.
    pub absence: Option<[f64; 2]>,
}

impl Cells {
    /// Returns `count` zeros of the same type as these cells.
    pub(crate) fn zeros_like(&self, count: usize) -> Result<Self> {
        Ok(match self {
            Self::U8(_) => Self::U8(zeros(count)?),
            Self::I8(_) => Self::I8(zeros(count)?),
            Self::U16(_) => Self::U16(zeros(count)?),
            Self::I16(_) => Self::I16(zeros(count)?),
            Self::U32(_) => Self::U32(zeros(count)?),
            Self::I32(_) => Self::I32(zeros(count)?),
            Self::F32(_) => Self::F32(zeros(count)?),
            Self::F64(_) => Self::F64(zeros(count)?),
        })
    }

    /// Returns the cells if they exactly fill `shape`. A damaged header can make a library return
    /// too many or too few.
    pub(crate) fn filling(self, shape: [usize; 2]) -> Result<Self> {
        match with_cells!(&self, |cells| cells.len()) == shape[0] * shape[1] {
            true => Ok(self),
            false => Err(Error::damaged("its values do not fill its grid")),
        }
    }
}

impl Field {
    /// Makes a field from `cells` that come row by row, or column by column if `by_column` is set.
    pub fn new(cells: Cells, shape: [usize; 2], by_column: bool, mut coding: Coding) -> Self {
        assert_eq!(with_cells!(&cells, |cells| cells.len()), shape[0] * shape[1]);
        coding.is_single_precision = matches!(cells, Cells::F32(_));
        if coding.is_single_precision {
            // Codes are often given in double precision, and stored in single.
            let codes = coding.missing.iter_mut().chain(&mut coding.valid);
            for code in codes.chain(coding.absence.as_mut().map(|absence| &mut absence[0])) {
                *code = f64::from(*code as f32);
            }
        }
        let steps = if by_column { [shape[1], 1] } else { [1, shape[0]] };
        Self { cells, shape, steps, coding }
    }

    pub fn bytes(&self) -> usize {
        with_cells!(&self.cells, |cells| size_of_val(&cells[..]))
    }

    /// Returns the value at `[x, y]`, or NaN if the cell is missing.
    pub fn value(&self, [x, y]: [usize; 2]) -> f64 {
        fn widen<T: Copy + Into<f64>>(cells: &[T], index: usize) -> f64 {
            cells[index].into()
        }
        let index = x * self.steps[0] + y * self.steps[1];
        self.coding.value(with_cells!(&self.cells, |cells| widen(cells, index)))
    }
}

impl Coding {
    /// Returns the coding `stored * scale + offset`, with no codes.
    pub fn packed(scale: f64, offset: f64) -> Self {
        let is_plain = scale == 1.0 && offset == 0.0;
        let arithmetic = if is_plain { 0.0 } else { 4.0 * f64::EPSILON };
        Self {
            scale,
            offset,
            errors: [scale, offset].map(|x| x.abs() * arithmetic + single_precision_error(x)),
            is_single_precision: false,
            missing: Vec::new(),
            valid: [f64::NEG_INFINITY, f64::INFINITY],
            absence: None,
        }
    }

    /// Returns the value of a stored number, or NaN if the number means no data.
    #[inline]
    pub fn value(&self, stored: f64) -> f64 {
        match self.absence {
            _ if self.missing.contains(&stored) => f64::NAN,
            Some([code, value]) if stored == code => value,
            _ if stored < self.valid[0] || stored > self.valid[1] => f64::NAN,
            _ => stored * self.scale + self.offset,
        }
    }

    /// Returns how far the value of a stored number may lie from the decimal that it stands for.
    #[inline]
    pub fn rounding_error(&self, stored: f64) -> f64 {
        if self.absence.is_some_and(|[code, _]| stored == code) || stored.is_infinite() {
            return 0.0;
        }
        // The binade is the power of 2 at or below the number's magnitude.
        let binade = f64::from_bits(stored.to_bits() & f64::INFINITY.to_bits());
        let storage_error =
            if self.is_single_precision { binade * f64::from(f32::EPSILON / 2.0) } else { 0.0 };
        storage_error * self.scale.abs() + stored.abs() * self.errors[0] + self.errors[1]
    }
}

/// Returns a bound on the error of a `number` that seems to have been rounded to single precision,
/// or else 0. Such a number fills most of the digits of single precision, and no more.
pub(crate) fn single_precision_error(number: f64) -> f64 {
    let was_rounded = (29..40).contains(&number.to_bits().trailing_zeros());
    f64::from(was_rounded) * number.abs() * f64::from(f32::EPSILON)
}
