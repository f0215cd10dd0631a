//! The sizes past which a header is taken to be damaged, and allocations that fail with an error.
//!
//! The R help page `?list_fields` lists the limits.

use crate::error::{Error, Result};

pub const MAX_CELLS: usize = 1 << 28;
pub const MAX_SIDE: usize = 1 << 20;
pub const MAX_SLICES: usize = 1_000_000;
/// The most groups that an HDF5 file may have. A group with two links counts twice.
pub const MAX_GROUPS: usize = 10_000;
/// The greatest depth to which the groups of an HDF5 file may nest.
pub const MAX_GROUP_DEPTH: usize = 32;
/// The most bytes to which a gzip or bzip2 file may inflate. The result is held in memory.
pub const MAX_INFLATED_BYTES: usize = 1 << 30;
/// The most bytes to which one chunk of an HDF5 dataset may inflate.
pub const MAX_CHUNK_BYTES: usize = 1 << 30;

pub fn checked_shape(shape: [u64; 2]) -> Result<[usize; 2]> {
    let is_sane = shape.iter().all(|side| (1..=MAX_SIDE as u64).contains(side))
        && shape[0] * shape[1] <= MAX_CELLS as u64;
    if !is_sane {
        let [columns, rows] = shape;
        return Err(Error(format!(
            "claims a grid of {rows} x {columns}, and the limits are 1 to {MAX_CELLS} cells and \
             {MAX_SIDE} on a side"
        )));
    }
    Ok(shape.map(|side| side as usize))
}

/// Returns the shape of a list of `count` points, which is one row.
pub fn checked_points(count: u64) -> Result<[usize; 2]> {
    match (1..=MAX_CELLS as u64).contains(&count) {
        true => Ok([count as usize, 1]),
        false => Err(Error(format!("claims {count} points, and the limits are 1 to {MAX_CELLS}"))),
    }
}

pub fn check_slice_count(count: u64) -> Result<()> {
    match count > MAX_SLICES as u64 {
        true => Err(Error(format!("claims {count} slices, and the limit is {MAX_SLICES}"))),
        false => Ok(()),
    }
}

/// Fails unless this many bytes can be allocated now. Call it before code that would abort the
/// process without them.
pub fn ensure_room(bytes: usize) -> Result<()> {
    let mut probe = Vec::<u8>::new();
    let reserved = probe.try_reserve_exact(bytes);
    std::hint::black_box(&probe);
    reserved.or(Err(Error::out_of_memory(bytes)))
}

/// Allocates `count` zeros. A large vector gets huge pages where the system has them, which saves
/// most of its page faults.
pub fn zeros<T: bytemuck::Pod>(count: usize) -> Result<Vec<T>> {
    smoothier_engine::runtime::try_zeroed(count)
        .or(Err(Error::out_of_memory(count * size_of::<T>())))
}
