//! Layers that hold their values in memory, or that are computed from other layers.
//!
//! A `Layer` is a field as the engine reads it: `read` fills a buffer with the cells from `[x, y]`
//! on, along x, with NaN for missing ones. A *gap* is a missing cell.

use crate::snap::Snap;
use smoothier_engine::runtime::{try_zeroed, Runtime};
use smoothier_engine::{Layer, Result, Shape, MISSING};
use std::sync::Arc;

/// A layer of any type that borrows nothing.
pub type Owned = Box<dyn Layer + Send>;

/// A layer that holds its values in memory, row by row.
pub struct InMemory {
    pub cells: Vec<f64>,
    pub shape: Shape,
}

impl Layer for InMemory {
    fn extent(&self) -> Shape {
        self.shape
    }

    fn read(&self, [x, y]: [usize; 2], out: &mut [f64]) {
        out.copy_from_slice(&self.cells[y * self.shape[0] + x..][..out.len()]);
    }

    fn in_place(&self, [x, y]: [usize; 2], length: usize) -> Option<&[f64]> {
        Some(&self.cells[y * self.shape[0] + x..][..length])
    }
}

/// A layer that is the length of a vector, such as the speed of a wind.
pub struct Length {
    pub components: Vec<Owned>,
    pub snap: Snap,
}

impl Layer for Length {
    fn extent(&self) -> Shape {
        self.components[0].extent()
    }

    fn read(&self, start: [usize; 2], out: &mut [f64]) {
        let mut line = vec![0.0; out.len()];
        out.fill(0.0);
        for component in &self.components {
            component.read(start, &mut line);
            out.iter_mut().zip(&line).for_each(|(sum, value)| *sum += value * value);
        }
        for value in out {
            let length = value.sqrt();
            let error = length * f64::from(f32::EPSILON);
            *value = if length.is_finite() { self.snap.apply(length, error) } else { length };
        }
    }
}

/// A layer that is also missing wherever some other layers are.
pub struct Gapped {
    pub layer: Owned,
    /// A byte for each cell, which is not zero where the cell is to be missing.
    pub gaps: Arc<Vec<u8>>,
}

impl Layer for Gapped {
    fn extent(&self) -> Shape {
        self.layer.extent()
    }

    fn read(&self, [x, y]: [usize; 2], out: &mut [f64]) {
        self.layer.read([x, y], out);
        let gaps = &self.gaps[y * self.extent()[0] + x..];
        out.iter_mut()
            .zip(gaps)
            .for_each(|(value, &gap)| *value = if gap == 0 { *value } else { MISSING });
    }
}

/// Returns a byte for each cell, which is 1 if the cell is missing in any of the `layers`.
pub fn gaps(runtime: &Runtime, layers: &[&Owned]) -> Result<Vec<u8>> {
    let (width, cells) = (layers[0].extent()[0], layers[0].cells());
    let mut gaps = try_zeroed(cells)?;
    let rows = gaps.chunks_mut(width).enumerate().collect();
    runtime.map(rows, (cells * layers.len()) as f64, |_, (y, gaps): (usize, &mut [u8])| {
        let mut line = vec![0.0; width];
        for layer in layers {
            let values = layer.stretch([0, y], &mut line);
            gaps.iter_mut().zip(values).for_each(|(gap, value)| *gap |= u8::from(value.is_nan()));
        }
        Ok(())
    })?;
    Ok(gaps)
}
