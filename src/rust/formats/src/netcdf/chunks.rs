//! Reads the NetCDF variables whose chunks each hold a part of many slices.
//!
//! A *slice* is one 2-D array of a variable, and a *chunk* is a block of the variable that is
//! compressed as a unit. A `Layout` is a variable with its spatial dimensions, `space`, picked out.
//! A slice's `place` is the index of its first cell along each dimension.
//!
//! netCDF-C's default chunks for a month of hourly fields span about a week. Reading one slice then
//! inflates a week. So the slices that share chunks are read together, a chunk at a time.

use super::coding::coding;
use super::layout::Layout;
use super::values::{read_cells, with_buckets};
use crate::error::{Error, Result};
use crate::field::{Cells, Field};
use crate::limits::ensure_room;
use crate::with_cells;
use bytemuck::{cast_slice, Pod};
use hdf5_reader::Hdf5File;
use netcdf_reader::{NcSliceInfo, NcSliceInfoElem};
use smoothier_engine::runtime::Runtime;
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

/// The most values that are read at once from a variable that has no chunks.
const BAND_VALUES: u64 = 1 << 22;

/// The sides of a variable's chunks, which span several of its slices.
pub struct Chunks(Vec<u64>);

/// A part of a variable, as a range along each of its dimensions.
type Block = Vec<Range<u64>>;

impl Chunks {
    /// Returns the chunks of the layout's variable, or `None` if each slice can be read by itself.
    /// `container` is the HDF5 file of a NetCDF 4 file.
    pub fn of(layout: &Layout, container: Option<&Hdf5File>) -> Option<Self> {
        let shape = &layout.variable.shape;
        let stored = container.and_then(|file| file.dataset(&layout.variable.key).ok()?.chunks());
        let sides: Vec<u64> = match stored {
            Some(sides) => sides.into_iter().map(u64::from).collect(),
            None => bands(shape, *layout.space.iter().min()?),
        };
        let spans_slices =
            |axis: usize| !layout.space.contains(&axis) && sides[axis].min(shape[axis]) > 1;
        let is_sane = sides.len() == shape.len() && !sides.contains(&0);
        (is_sane && (0..sides.len()).any(spans_slices)).then_some(Self(sides))
    }

    /// Returns the number, within its variable, of the first slice that shares chunks with the
    /// slice at `place`.
    pub fn first_slice(&self, layout: &Layout, place: &[u64]) -> u64 {
        let axes = (0..place.len()).filter(|axis| !layout.space.contains(axis));
        axes.fold(0, |number, axis| {
            number * layout.variable.shape[axis] + place[axis] - place[axis] % self.0[axis]
        })
    }

    /// Reads the slices at some `places`, which share their chunks.
    pub fn read(
        &self,
        runtime: &Runtime,
        layout: &Layout,
        places: &[Vec<u64>],
    ) -> Result<Vec<Field>> {
        let (variable, shape) = (layout.variable, layout.shape()?);
        // 1. Read the blocks in parallel, and copy each slice's part of a block into that slice.
        let slices = Mutex::new(Vec::<Cells>::new());
        let read_block = |block: Block| -> Result<()> {
            let count =
                block.iter().map(|range| (range.end - range.start) as usize).product::<usize>();
            ensure_room(count.saturating_mul(3 * variable.kind.size().unwrap_or(8)))?;
            let select = |range: &Range<u64>| NcSliceInfoElem::Slice {
                start: range.start,
                end: range.end,
                step: 1,
            };
            let selection = NcSliceInfo { selections: block.iter().map(select).collect() };
            let values =
                read_cells(&layout.contents.file, variable, &selection)?.filling([count, 1])?;
            let mut slices = slices.lock().unwrap_or_else(PoisonError::into_inner);
            while slices.len() < places.len() {
                slices.push(values.zeros_like(shape[0] * shape[1])?);
            }
            for (slice, place) in slices.iter_mut().zip(places) {
                with_cells!(slice, |cells| copy_part(layout, (&block, &values), place, cells));
            }
            Ok(())
        };
        let read = runtime.map(self.blocks(layout, places), 1e6, |_, block| Ok(read_block(block)));
        read.or(Err(Error("was not read to its end".into())))?
            .into_iter()
            .collect::<Result<()>>()?;

        // 2. Make a field of each slice's cells.
        let by_column = matches!(layout.space[..], [x, y] if x < y);
        let slices = slices.into_inner().unwrap_or_else(PoisonError::into_inner);
        let field = |(cells, place): (Cells, &Vec<u64>)| {
            with_buckets(layout, place, Field::new(cells, shape, by_column, coding(variable)))
        };
        slices.into_iter().zip(places).map(field).collect()
    }

    /// Returns, for each chunk, the part of it that holds the slices at some `places`.
    fn blocks(&self, layout: &Layout, places: &[Vec<u64>]) -> Vec<Block> {
        let mut blocks = vec![Block::new()];
        for (axis, (&side, &count)) in self.0.iter().zip(&layout.variable.shape).enumerate() {
            let ranges: Vec<_> = if layout.space.contains(&axis) {
                (0..count)
                    .step_by(side as usize)
                    .map(|start| start..count.min(start + side))
                    .collect()
            } else {
                let along = || places.iter().map(|place| place[axis]);
                let span = along().min().unwrap_or(0)..along().max().unwrap_or(0) + 1;
                vec![span]
            };
            let extended = |block: &Block, range: &Range<u64>| {
                [&block[..], std::slice::from_ref(range)].concat()
            };
            blocks = blocks
                .iter()
                .flat_map(|block| ranges.iter().map(|range| extended(block, range)))
                .collect();
        }
        blocks
    }
}

/// Returns the sides of the bands that stand in for chunks in a variable that has none.
/// `first_space` is its first spatial dimension. Any other dimension that follows that one is
/// interleaved with the cells of each slice.
fn bands(shape: &[u64], first_space: usize) -> Vec<u64> {
    let line =
        shape[first_space + 1..].iter().fold(1u64, |count, side| count.saturating_mul(*side));
    let mut sides = shape.to_vec();
    sides[..first_space].fill(1);
    sides[first_space] = (BAND_VALUES / line.max(1)).max(1);
    sides
}

/// Copies from the `values` of a `block` the part that belongs to the slice at `place`, into that
/// slice's `cells`.
fn copy_part<T: Pod>(
    layout: &Layout,
    (block, values): (&Block, &Cells),
    place: &[u64],
    cells: &mut [T],
) {
    let values: &[T] = with_cells!(values, |values| cast_slice(values));
    let sides: Vec<_> = block.iter().map(|range| (range.end - range.start) as usize).collect();
    let step = |axis: usize| sides[axis + 1..].iter().product::<usize>();
    let others = (0..place.len()).filter(|axis| !layout.space.contains(axis));
    let first: usize =
        others.map(|axis| (place[axis] - block[axis].start) as usize * step(axis)).sum();
    // The slice's cells keep the order of the file. A list of points is a single line.
    let [x, y] = [layout.space[0], layout.space[layout.space.len() - 1]];
    let (outer, inner) = (x.min(y), x.max(y));
    let lines = if outer == inner { 0..1 } else { block[outer].clone() };
    for (count, line) in lines.enumerate() {
        let start = (line * layout.variable.shape[inner] + block[inner].start) as usize;
        let (cells, values) =
            (&mut cells[start..][..sides[inner]], &values[first + count * step(outer)..]);
        match step(inner) {
            1 => cells.copy_from_slice(&values[..cells.len()]),
            step => cells
                .iter_mut()
                .zip(values.iter().step_by(step))
                .for_each(|(cell, value)| *cell = *value),
        }
    }
}
