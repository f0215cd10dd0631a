//! Reads the values of one slice (2-D array) of a NetCDF variable.
//!
//! A `Layout` is a variable with its spatial dimensions, `space`, picked out. A slice's `place` is
//! the index of its first cell along each dimension of that variable.

use super::coding::{coding, unsigned_span};
use super::layout::Layout;
use super::variable::Variable;
use crate::error::{Error, Result};
use crate::field::{Cells, Coding, Field};
use crate::limits::ensure_room;
use bytemuck::cast_vec;
use netcdf_reader::{NcFile, NcReadable, NcSliceInfo, NcSliceInfoElem, NcType};

/// Reads the slice of the layout's variable that starts at `place`.
pub fn read(layout: &Layout, place: &[u64]) -> Result<Field> {
    with_buckets(layout, place, read_beside(layout, layout.variable, place)?)
}

/// Adds to a `field` any whole buckets that the WRF model has moved out of a run's total. A bucket
/// is a fixed amount, and WRF counts them in the variable `I_<name>`.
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

/// Returns whether a variable is one of WRF's totals of radiation.
pub fn is_energy(variable: &Variable) -> bool {
    ["ACSW", "ACLW"].iter().any(|name| variable.name.starts_with(name))
}

/// Reads the slice of `variable` that goes with the slice at `place` of the layout's variable.
/// `variable` may be that variable itself, or a companion such as its longitudes.
pub fn read_beside(layout: &Layout, variable: &Variable, place: &[u64]) -> Result<Field> {
    let main = layout.variable;
    // `axes` gives the position of each dimension of `variable` among those of `main`.
    let position = |name: &String| main.dimensions.iter().position(|other| other == name);
    let mut axes: Vec<_> = variable.dimensions.iter().map(position).collect();
    // A variable may use one dimension for both of its sides.
    if variable.dimensions == main.dimensions {
        axes = (0..axes.len()).map(Some).collect();
    }
    // `space` gives the positions of x and y among the dimensions of `variable`.
    let space = layout.space.iter().map(|&axis| axes.iter().position(|other| *other == Some(axis)));
    let Some(space) = space.collect::<Option<Vec<_>>>() else {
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
    Ok(Field::new(cells, shape, matches!(space[..], [x, y] if x < y), coding(variable)))
}

/// Reads a `selection` of a variable in its stored type. Integers of 64 bits become doubles.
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
