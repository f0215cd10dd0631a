//! Checksums that tell one field from another, and are the same on every machine.

use crate::error::{Error, Result};
use crate::layer::{Layer, MISSING};
use crate::runtime::Runtime;
use std::hash::Hasher;
use twox_hash::XxHash64;

/// The two checksums of one layer.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Checksums {
    /// The checksum of all the cells, in which every NaN counts as the same value.
    pub values: u64,
    /// The checksum of the places of the missing cells.
    pub gaps: u64,
}

/// Returns the checksums of each layer. Fails if a layer has an infinite value.
pub fn checksums(runtime: &Runtime, layers: &[&dyn Layer]) -> Result<Vec<Checksums>> {
    let cost = (layers.len() * layers[0].cells()) as f64;
    runtime.map(layers.iter().enumerate().collect(), cost, |runtime, (index, layer)| {
        let [rows, columns] = layer.extent();
        let (mut values, mut gaps) = (XxHash64::default(), XxHash64::default());
        let (mut line, mut words) = (vec![0.0; rows], vec![0u64; rows]);
        for column in 0..columns {
            runtime.check()?;
            let cells = layer.stretch([0, column], &mut line);
            // Adding zero makes -0 the same as 0.
            words
                .iter_mut()
                .zip(cells)
                .for_each(|(word, cell)| *word = (cell + 0.0).to_bits().to_le());
            if !cells.iter().fold(true, |all, cell| all & cell.is_finite()) {
                for (row, cell) in cells.iter().enumerate().filter(|(_, cell)| !cell.is_finite()) {
                    if cell.is_infinite() {
                        return Err(Error::Infinite { layer: index, cell: [row, column] });
                    }
                    words[row] = MISSING.to_bits().to_le();
                    gaps.write(&((column * rows + row) as u64).to_le_bytes());
                }
            }
            values.write(bytemuck::cast_slice(&words));
        }
        Ok(Checksums { values: values.finish(), gaps: gaps.finish() })
    })
}
