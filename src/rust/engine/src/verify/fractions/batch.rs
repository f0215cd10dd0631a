//! Collects fractions in small batches, for the methods other than the fractions skill score.
//!
//! A fraction is the share of events in the window around a cell. A chunk is 32 consecutive cells
//! of a column, and a batch holds the observed and forecast fractions of a few chunks.

use crate::runtime::Runtime;
use crate::verify::events::bits::CHUNK;

/// An array with a value for each cell of a chunk.
pub(crate) type Chunk = [f64; CHUNK];

/// The position of a chunk: its index within its column, and then that column.
pub(crate) type Place = [usize; 2];

/// The most chunks that a batch holds.
const CAPACITY: usize = 32;

/// The fractions of a few chunks of cells, small enough to stay in the L1 cache.
///
/// A cell whose two fractions are zero adds nothing to any sum. So a chunk with no event in reach
/// need not enter a batch, and a cell that is not scored is given zeros.
#[repr(C, align(64))]
pub(crate) struct Batch {
    observed: [Chunk; CAPACITY],
    forecast: [Chunk; CAPACITY],
    events: [u32; CAPACITY],
    places: [Place; CAPACITY],
    length: usize,
    /// The value that stands for a fraction of 1. Boxes yield counts, which are exact.
    pub unit: f64,
    /// The weight of each cell of the batch.
    pub area: f64,
    /// An upper bound on the values if they are whole numbers, and otherwise `None`.
    pub largest_count: Option<u32>,
}

/// A method's accumulator, which takes the fractions of one threshold, window and region in one
/// job's part of the grid.
pub(crate) trait Reducer: Send {
    /// Adds the cells of a `batch` to the method's sums.
    fn add(&mut self, runtime: &Runtime, batch: &Batch);
}

impl Batch {
    pub(super) fn new(unit: f64) -> Box<Self> {
        Box::new(Self {
            observed: [[0.0; CHUNK]; CAPACITY],
            forecast: [[0.0; CHUNK]; CAPACITY],
            events: [0; CAPACITY],
            places: [[0; 2]; CAPACITY],
            length: 0,
            unit,
            area: 1.0,
            largest_count: None,
        })
    }

    pub fn observed(&self) -> &[Chunk] {
        &self.observed[..self.length]
    }

    pub fn forecast(&self) -> &[Chunk] {
        &self.forecast[..self.length]
    }

    /// Returns the observed events in the scored cells of each chunk, with a bit for each cell.
    pub fn events(&self) -> &[u32] {
        &self.events[..self.length]
    }

    pub fn places(&self) -> &[Place] {
        &self.places[..self.length]
    }

    /// Adds a chunk whose cells weigh this `area`, and returns its observed and forecast fractions
    /// for the caller to write.
    ///
    /// The earlier chunks first go to the `reducer` if the batch is full, or if they differ from
    /// the new chunk in their area or in being whole numbers.
    #[inline(always)]
    pub(super) fn push(
        &mut self,
        (place, events): (Place, u32),
        (area, largest_count): (f64, Option<u32>),
        (runtime, reducer): (&Runtime, &mut dyn Reducer),
    ) -> [&mut Chunk; 2] {
        let is_alike = area == self.area && largest_count.is_some() == self.largest_count.is_some();
        if self.length == CAPACITY || !is_alike {
            self.drain_into(runtime, reducer);
            (self.area, self.largest_count) = (area, None);
        }
        let index = self.length;
        self.largest_count = self.largest_count.max(largest_count);
        (self.places[index], self.events[index], self.length) = (place, events, index + 1);
        [&mut self.observed[index], &mut self.forecast[index]]
    }

    /// Hands any chunks to the `reducer`, and empties the batch.
    pub(super) fn drain_into(&mut self, runtime: &Runtime, reducer: &mut dyn Reducer) {
        if self.length > 0 {
            reducer.add(runtime, self);
            self.length = 0;
        }
    }
}
