//! Reads the chunked datasets that hdf5-reader would scramble.
//!
//! A *dataset* is an array in an HDF5 file, and its *chunks* are equal blocks that are stored
//! apart. From HDF5 1.10, a dataset with a finite maximum shape lists its chunks in an array that
//! covers that maximum. hdf5-reader 0.12 and 0.13 take the array to cover the present shape. A
//! dataset for which the two differ is called *roomy* here.

use crate::error::{Error, Result};
use crate::limits::{ensure_room, MAX_CHUNK_BYTES};
use hdf5_reader::chunk_index::{collect_implicit_chunk_entries, ChunkEntry};
use hdf5_reader::filters::apply_pipeline_with_limit;
use hdf5_reader::fixed_array::collect_fixed_array_chunk_entries_storage;
use hdf5_reader::messages::filter_pipeline::FilterDescription;
use hdf5_reader::messages::layout::{ChunkIndexing, DataLayout};
use hdf5_reader::messages::HdfMessage;
use hdf5_reader::{Dataset, H5Type, Hdf5File};

/// The layout of the chunks of a roomy dataset.
pub struct Roomy {
    index_address: u64,
    /// Whether the chunks follow each other in the file, with no array of their addresses.
    is_implicit: bool,
    chunk_shape: Vec<u32>,
    maximum_shape: Vec<u64>,
    filters: Vec<FilterDescription>,
}

impl Roomy {
    /// Returns the layout of a roomy dataset, or `None` for one that hdf5-reader reads correctly.
    pub fn of(file: &Hdf5File, dataset: &Dataset) -> Result<Option<Self>> {
        let (Some(maximum), Some(chunk_shape)) = (dataset.max_dims(), dataset.chunks()) else {
            return Ok(None);
        };
        if maximum == dataset.shape() || chunk_shape.contains(&0) {
            return Ok(None);
        }
        let (mut index, mut filters) = (None, Vec::new());
        for message in &file.get_or_parse_header(dataset.address())?.messages {
            match message {
                HdfMessage::DataLayout(message) => index = array_index(&message.layout),
                HdfMessage::FilterPipeline(message) => filters = message.filters.clone(),
                _ => {}
            }
        }
        // Room along the first axis only adds chunks after the others.
        let has_room = |axis: usize| {
            let chunks = |sides: &[u64]| Some(sides.get(axis)?.div_ceil(chunk_shape[axis].into()));
            chunks(maximum) != chunks(dataset.shape())
        };
        let is_roomy = (1..chunk_shape.len()).any(has_room);
        Ok(index.filter(|_| is_roomy).map(|(index_address, is_implicit)| Self {
            index_address,
            is_implicit,
            chunk_shape,
            maximum_shape: maximum.to_vec(),
            filters,
        }))
    }

    /// Reads a dataset of rows and columns, and returns its cells row by row.
    pub fn read_image<T: H5Type>(&self, file: &Hdf5File, image: &Dataset) -> Result<Vec<T>> {
        let size = T::element_size(image.dtype());
        let [rows, columns] = [0, 1].map(|axis| image.shape()[axis] as usize);
        let [height, width] = [0, 1].map(|axis| self.chunk_shape[axis] as usize);
        let chunk_bytes = height.saturating_mul(width).saturating_mul(size);
        // A chunk that was never written holds the fill value.
        let fill = image.fill_value().and_then(|fill| fill.value.clone());
        let fill = fill.filter(|bytes| bytes.len() == size).unwrap_or_else(|| vec![0; size]);
        ensure_room(rows * columns * size)?;
        let mut cells = vec![T::from_bytes(&fill, image.dtype())?; rows * columns];
        for entry in self.chunks(file, image, size)? {
            let [top, left] = [0, 1].map(|axis| entry.offsets[axis] as usize);
            // Only the index of a filtered dataset has the lengths of its chunks.
            let length = if self.filters.is_empty() { chunk_bytes } else { entry.size as usize };
            let stored = file.storage().read_range(entry.address, length)?;
            let limit = Some(MAX_CHUNK_BYTES);
            let bytes = apply_pipeline_with_limit(
                &stored,
                &self.filters,
                entry.filter_mask,
                size,
                None,
                limit,
            )?;
            if bytes.len() != chunk_bytes {
                return Err(Error::damaged("a chunk has the wrong length"));
            }
            for (row, line) in (top..rows).zip(bytes.chunks(width * size)) {
                for (column, cell) in (left..columns).zip(line.chunks(size)) {
                    cells[row * columns + column] = T::from_bytes(cell, image.dtype())?;
                }
            }
        }
        Ok(cells)
    }

    /// Lists the chunks that hold some of the present shape. A value takes `size` bytes.
    fn chunks(&self, file: &Hdf5File, image: &Dataset, size: usize) -> Result<Vec<ChunkEntry>> {
        let (address, maximum, chunk) =
            (self.index_address, &self.maximum_shape, &self.chunk_shape);
        let superblock = file.superblock();
        if hdf5_reader::io::Cursor::is_undefined_offset(address, superblock.offset_size) {
            return Ok(Vec::new());
        }
        let last = [0, 1].map(|axis| (image.shape()[axis] - 1) / u64::from(chunk[axis]));
        let bounds = Some((&[0, 0][..], &last[..]));
        let storage = file.storage();
        Ok(match self.is_implicit {
            true => {
                collect_implicit_chunk_entries(address, maximum, chunk, size, bounds, storage.len())
            }
            false => collect_fixed_array_chunk_entries_storage(
                storage,
                address,
                superblock.offset_size,
                superblock.length_size,
                maximum,
                chunk,
                bounds,
            ),
        }?)
    }
}

/// Returns the address of an index that is an array of fixed size, and whether it is implicit.
fn array_index(layout: &DataLayout) -> Option<(u64, bool)> {
    let DataLayout::Chunked { address, chunk_indexing: Some(indexing), .. } = layout else {
        return None;
    };
    match indexing {
        ChunkIndexing::Implicit => Some((*address, true)),
        ChunkIndexing::FixedArray { .. } => Some((*address, false)),
        _ => None,
    }
}
