//! Decides whether the engine works on R's fields or on their transposes.
//!
//! R always speaks of *upright* fields, whose first dimension runs from north to south. The engine
//! works on their transposes where that is quicker: files store rows, and a window on the sphere
//! runs along rows. All that goes in is *turned* (transposed) here, and all that comes out is
//! turned back. A `Stack` is the layers of an R array (`Borrowed`), or layers from files (`Held`),
//! which are turned already.

use crate::input::Stack;
use crate::output::array;
use extendr_api::prelude::*;
use ndarray::{ArrayView2, ShapeBuilder};
use smoothier_engine::runtime::Runtime;
use smoothier_engine::verify::Regions;
use smoothier_engine::window::Window;
use smoothier_engine::{write_turned, Error, Layer, Result, Shape, Turned};

/// The choice of whether the engine works on the transposes of R's fields.
#[derive(Clone, Copy)]
pub struct Orientation {
    is_turned: bool,
}

impl Orientation {
    pub fn new(forecast: &Stack, window: Window) -> Self {
        Self {
            is_turned: matches!(forecast, Stack::Held(_)) || matches!(window, Window::Sphere(_)),
        }
    }

    /// Returns the transposes of a stack's layers, or none if the engine takes the layers as they
    /// are.
    pub fn turned_layers<'a>(self, stack: &'a Stack) -> Vec<Turned<'a>> {
        let is_upright = matches!(stack, Stack::Borrowed(_));
        stack.layers().into_iter().filter(|_| self.is_turned && is_upright).map(Turned).collect()
    }

    /// Returns one of R's windows as the engine must see it.
    pub fn window(self, window: Window) -> Window {
        if self.is_turned {
            window.turned()
        } else {
            window
        }
    }

    /// Takes a value for each dimension from R's order to the engine's, or back.
    pub fn pair<T>(self, mut pair: [T; 2]) -> [T; 2] {
        if self.is_turned {
            pair.reverse();
        }
        pair
    }

    /// Reads the results of `engine_pack`, for fields that have this `extent` in the engine.
    pub fn regions(self, packed: &[Robj], extent: Shape) -> Result<Option<Regions>> {
        let words = |bytes: &Robj| {
            let bytes = bytes.as_raw_slice().expect("a packed region");
            bytes.as_chunks().0.iter().copied().map(u32::from_le_bytes).collect()
        };
        let all =
            || Regions::new(self.pair(extent), packed.iter().map(words).collect(), self.is_turned);
        (!packed.is_empty()).then(all).transpose()
    }

    /// Converts the cell that an engine's error names to R's order.
    pub fn error(self, error: Error) -> Error {
        match error {
            Error::Infinite { layer, cell } => Error::Infinite { layer, cell: self.pair(cell) },
            other => other,
        }
    }

    /// Returns an upright array of `count` maps, which `fill` writes in the engine's `shape`.
    pub fn maps(
        self,
        runtime: &Runtime,
        (shape, count): (Shape, usize),
        fill: impl FnOnce(&mut [f64]) -> Result<()>,
    ) -> Result<Robj> {
        let [rows, columns] = self.pair(shape);
        array(&[rows, columns, count], |out| {
            if !self.is_turned {
                return fill(out);
            }
            let mut cells = bytemuck::try_zeroed_vec(out.len())
                .or(Err(Error::OutOfMemory(size_of_val(out))))?;
            fill(&mut cells)?;
            let view = |map| ArrayView2::from_shape(shape.f(), map).expect("a whole map");
            let views: Vec<_> = cells.chunks(rows * columns).map(view).collect();
            write_turned(
                runtime,
                &views.iter().map(|view| view as &dyn Layer).collect::<Vec<_>>(),
                out,
            )
        })
    }
}
