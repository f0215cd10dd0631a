use crate::error::Result;
use crate::field::Field;
use crate::grid::Grid;
use smoothier_engine::runtime::Runtime;

/// What a format must do.
pub trait Reader: Send + Sync {
    fn slices(&self) -> &[Slice];

    /// Where the cells of a slice lie, in the order in which they are stored.
    fn grid(&self, index: usize) -> Result<Grid>;

    fn decode(&self, index: usize) -> Result<Field>;

    /// Decodes some slices that have the same [`Slice::chunk`], inflating what they share once.
    fn decode_together(&self, _: &Runtime, indices: &[usize]) -> Result<Vec<Field>> {
        indices.iter().map(|&index| self.decode(index)).collect()
    }

    /// The bytes that a cell of a slice is expected to take once it is decoded.
    fn cell_bytes(&self, _: usize) -> usize {
        4
    }
}

/// What the headers say of one 2-D slice.
#[derive(Clone, Debug)]
pub struct Slice {
    /// Its variable's name, and then the others that it answers to. A damaged message has none.
    pub names: Vec<String>,
    /// Those of the variable that it is derived from, as a maximum is from a temperature.
    pub plain_names: Vec<String>,
    /// What its quantity is, in words: units alone do not tell rain in m/s from wind.
    pub description: String,
    pub units: Option<String>,
    pub times: Times,
    pub level: Option<Level>,
    pub member: Option<f64>,
    /// An error if it cannot be read. A list of points is one row.
    pub shape: Result<[usize; 2]>,
    pub is_points: bool,
    /// The first slice of the file that is stored in the same chunks, if those hold several slices.
    pub chunk: Option<usize>,
    /// The kind of grid, in words.
    pub grid: String,
    /// Slices of a file that have the same number here have the same grid.
    pub grid_number: usize,
    /// Raised when a release corrects how such values are read, so that no stored score is reused.
    pub revision: u8,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Times {
    /// The end of the period.
    pub valid: Option<f64>,
    /// In seconds, and 0 for an instant.
    pub period: Option<f64>,
    /// The start of the model's run.
    pub reference: Option<f64>,
    pub statistic: Option<Statistic>,
}

/// What a value says of its period, or of an ensemble.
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
    /// The file names one that is none of these.
    Unknown,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Level {
    /// In hPa or metres, where it is a pressure or a length.
    pub value: Option<f64>,
    /// Tells it from any other level of its variable.
    pub name: String,
}

impl Slice {
    /// One of which nothing is known yet.
    pub(crate) fn blank(shape: Result<[usize; 2]>) -> Self {
        Self {
            names: Vec::new(),
            plain_names: Vec::new(),
            description: String::new(),
            units: None,
            times: Times::default(),
            level: None,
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

impl Level {
    pub(crate) fn new(value: f64, unit: &str) -> Self {
        // Single precision hides the noise of scaling, so that 0.1 m is found by that number.
        let value: f64 = (value as f32).to_string().parse().unwrap_or(value);
        Self { value: Some(value), name: format!("{value} {unit}").trim().to_owned() }
    }
}

impl Times {
    /// An accumulation from `start` to `end`, of which either may be unknown.
    pub(crate) fn summed(start: Option<f64>, end: Option<f64>) -> Self {
        let period = start.zip(end).map(|(start, end)| end - start).filter(|period| *period > 0.0);
        Self { valid: end, period, reference: None, statistic: Some(Statistic::Sum) }
    }

    pub(crate) fn instant(valid: Option<f64>) -> Self {
        Self { valid, period: Some(0.0), reference: None, statistic: Some(Statistic::Instant) }
    }
}
