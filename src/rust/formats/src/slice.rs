//! The description of a slice, and the trait through which every format lists and decodes slices.
//!
//! A *slice* is one 2-D array of a file: one variable at one time, vertical level and ensemble
//! member. A *chunk* is a block of a file that can only be read whole.

use crate::error::Result;
use crate::field::Field;
use crate::grid::Grid;
use smoothier_engine::runtime::Runtime;

/// The operations that each format provides for an open file. An `index` is a position in
/// `slices()`.
pub trait Reader: Send + Sync {
    fn slices(&self) -> &[Slice];

    /// Returns where the cells of a slice lie, in the order in which they are stored.
    fn grid(&self, index: usize) -> Result<Grid>;

    fn decode(&self, index: usize) -> Result<Field>;

    /// Decodes some slices that have the same [`Slice::chunk`], inflating what they share once.
    fn decode_together(&self, _: &Runtime, indices: &[usize]) -> Result<Vec<Field>> {
        indices.iter().map(|&index| self.decode(index)).collect()
    }

    /// Returns the bytes that one cell of a slice is expected to take once it is decoded.
    fn cell_bytes(&self, _: usize) -> usize {
        4
    }
}

/// The description of one 2-D slice, as the file's headers give it.
#[derive(Clone, Debug)]
pub struct Slice {
    /// The name of the slice's variable, followed by its aliases. A damaged GRIB message has none.
    pub names: Vec<String>,
    /// The names of the variable that the slice is derived from, as a maximum is from a
    /// temperature.
    pub plain_names: Vec<String>,
    /// The slice's quantity in words. Units alone do not tell rain in m/s from wind.
    pub description: String,
    pub units: Option<String>,
    pub times: Times,
    pub vertical_level: Option<VerticalLevel>,
    pub member: Option<f64>,
    /// The columns and rows, or the reason why the slice cannot be read. A list of points is one
    /// row.
    pub shape: Result<[usize; 2]>,
    pub is_points: bool,
    /// The index of the first slice that is stored in the same chunks, if they hold several slices.
    pub chunk: Option<usize>,
    /// The kind of grid, in words.
    pub grid: String,
    /// A label for the grid. Slices of one file with the same label have the same grid.
    pub grid_number: usize,
    /// A number that is raised when a release corrects how such slices are read, so that scores
    /// from the earlier reading are not reused.
    pub revision: u8,
}

/// The times of a slice, in seconds since 1970, and its statistic. Any of them may be unknown.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Times {
    /// The valid time, which is the end of the period.
    pub valid: Option<f64>,
    /// The length of the period in seconds, or 0 for an instant.
    pub period: Option<f64>,
    /// The start of the model's run.
    pub reference: Option<f64>,
    pub statistic: Option<Statistic>,
}

/// The way in which a value summarizes its period, or an ensemble.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Statistic {
    Instant,
    Sum,
    Mean,
    Maximum,
    Minimum,
    /// A spread, a variance or an error.
    Deviation,
    Probability,
    Percentile,
    /// A statistic that the file names, but that has no variant here.
    Unknown,
}

/// The height, pressure or named surface at which a slice lies.
#[derive(Clone, Debug, PartialEq)]
pub struct VerticalLevel {
    /// The number of the vertical level, in hPa for a pressure and in metres for a length.
    pub value: Option<f64>,
    /// A name that tells this vertical level from the others of its variable.
    pub name: String,
}

impl Slice {
    /// Returns a slice of which only the shape is known.
    pub(crate) fn blank(shape: Result<[usize; 2]>) -> Self {
        Self {
            names: Vec::new(),
            plain_names: Vec::new(),
            description: String::new(),
            units: None,
            times: Times::default(),
            vertical_level: None,
            member: None,
            shape,
            is_points: false,
            chunk: None,
            grid: "other".into(),
            grid_number: 0,
            revision: 0,
        }
    }
}

impl Statistic {
    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

impl VerticalLevel {
    pub(crate) fn new(value: f64, unit: &str) -> Self {
        // Single precision hides the noise of scaling, so that 0.1 m is found by that number.
        let value: f64 = (value as f32).to_string().parse().unwrap_or(value);
        Self { value: Some(value), name: format!("{value} {unit}").trim().to_owned() }
    }
}

impl Times {
    /// Returns the times of an accumulation from `start` to `end`, either of which may be unknown.
    pub(crate) fn summed(start: Option<f64>, end: Option<f64>) -> Self {
        let period = start.zip(end).map(|(start, end)| end - start).filter(|period| *period > 0.0);
        Self { valid: end, period, reference: None, statistic: Some(Statistic::Sum) }
    }

    pub(crate) fn instant(valid: Option<f64>) -> Self {
        Self { valid, period: Some(0.0), reference: None, statistic: Some(Statistic::Instant) }
    }
}
