//! Reads the values of a slice.

use super::coding::{coding, unsigned_span};
use super::layout::Layout;
use super::variable::Variable;
use crate::error::{Error, Result};
use crate::field::{Cells, Coding, Field};
use crate::limits::ensure_room;
use bytemuck::cast_vec;
use netcdf_reader::{NcFile, NcReadable, NcSliceInfo, NcSliceInfoElem, NcType};

/// The slice of the layout's own variable that starts at `place`.
pub fn read(layout: &Layout, place: &[u64]) -> Result<Field> {
    with_buckets(layout, place, read_beside(layout, layout.variable, place)?)
}

/// Adds to a `field` the whole buckets that WRF has moved out of a run's total, if it has. WRF counts
/// them in another variable.
pub fn with_buckets(layout: &Layout, place: &[u64], field: Field) -> Result<Field> {
    let bucket = if is_energy(layout.variable) { "BUCKET_J" } else { "BUCKET_MM" };
    let bucket = layout.contents.global.number(bucket).filter(|size| *size > 0.0);
    let counter = layout.contents.find(&format!("I_{}", layout.variable.name), layout.variable);
    let Some((bucket, counter)) = bucket.zip(counter) else { return Ok(field) };
    let (counts, [columns, rows]) = (read_beside(layout, counter, place)?, field.shape);
    let cells = (0..rows).flat_map(|y| (0..columns).map(move |x| [x, y]));
    let totals = cells.map(|cell| field.value(cell) + bucket * counts.value(cell));
    let coding = Coding {
        errors: [0.0, bucket * f64::from(f32::EPSILON) / 2.0],
        ..Coding::packed(1.0, 0.0)
    };
    Ok(Field::new(Cells::F64(totals.collect()), field.shape, false, coding))
}

/// Whether it is one of WRF's totals of radiation.
pub fn is_energy(variable: &Variable) -> bool {
    ["ACSW", "ACLW"].iter().any(|name| variable.name.starts_with(name))
}

/// The slice of `variable` that goes with the one at `place` in the layout's.
pub fn read_beside(layout: &Layout, variable: &Variable, place: &[u64]) -> Result<Field> {
    let own = layout.variable;
    let position = |name: &String| own.dimensions.iter().position(|other| other == name);
    let mut axes: Vec<_> = variable.dimensions.iter().map(position).collect();
    // A variable may use one dimension for both of its sides.
    if variable.dimensions == own.dimensions {
        axes = (0..axes.len()).map(Some).collect();
    }
    let places = layout.space.iter().map(|&axis| axes.iter().position(|own| *own == Some(axis)));
    let Some(places) = places.collect::<Option<Vec<_>>>() else {
        return Err(Error::damaged(format_args!("`{}` is not on the grid", variable.name)));
    };
    let selections = axes.iter().map(|axis| match axis {
        Some(axis) if layout.space.contains(axis) => {
            NcSliceInfoElem::Slice { start: 0, end: u64::MAX, step: 1 }
        }
        _ => NcSliceInfoElem::Index(axis.map_or(0, |axis| place[axis])),
    });
    let selection = NcSliceInfo { selections: selections.collect() };
    let shape = layout.shape()?;
    ensure_room(2 * variable.kind.size().unwrap_or(8) * shape[0] * shape[1])?;
    let cells = read_cells(&layout.contents.file, variable, &selection)?.filling(shape)?;
    Ok(Field::new(cells, shape, matches!(places[..], [x, y] if x < y), coding(variable)))
}

pub fn read_cells(file: &NcFile, variable: &Variable, selection: &NcSliceInfo) -> Result<Cells> {
    fn typed<T: NcReadable + Copy>(
        file: &NcFile,
        path: &str,
        part: &NcSliceInfo,
    ) -> Result<Vec<T>> {
        Ok(file.read_variable_slice::<T>(path, part)?.into_raw_vec_and_offset().0)
    }
    let path = &variable.key;
    Ok(match (&variable.kind, unsigned_span(variable).is_some()) {
        (NcType::Byte, true) => Cells::U8(cast_vec(typed::<i8>(file, path, selection)?)),
        (NcType::Short, true) => Cells::U16(cast_vec(typed::<i16>(file, path, selection)?)),
        (NcType::Int, true) => Cells::U32(cast_vec(typed::<i32>(file, path, selection)?)),
        (NcType::Byte, _) => Cells::I8(typed(file, path, selection)?),
        (NcType::UByte, _) => Cells::U8(typed(file, path, selection)?),
        (NcType::Short, _) => Cells::I16(typed(file, path, selection)?),
        (NcType::UShort, _) => Cells::U16(typed(file, path, selection)?),
        (NcType::Int, _) => Cells::I32(typed(file, path, selection)?),
        (NcType::UInt, _) => Cells::U32(typed(file, path, selection)?),
        (NcType::Float, _) => Cells::F32(typed(file, path, selection)?),
        _ => Cells::F64(
            file.read_variable_slice_as_f64(path, selection)?.into_raw_vec_and_offset().0,
        ),
    })
}
