//! [`Window`], the one type for the neighborhood of a cell, and the weighted means over it.
//!
//! - A window on a plane becomes a *kernel*, a matrix of weights that is the same for every cell.
//! - A *cap* is a window on the sphere. Its weights change with the latitude, so it has no kernel.
//!   Each weight is a *taper*, which falls with distance, times the cell's area.
//! - A cell is *present* if it is not missing (NaN), and a *gap* is a missing cell.
//! - A *layer* is one 2-D field.

use super::disk::disk_weights;
use super::sphere::Cap;
use crate::boundary::Boundary;
use crate::error::Result;
use crate::kernel::Kernel;
use crate::layer::{view, Layer, Mapped, MISSING};
use crate::runtime::{Runtime, Scratch};
use crate::shape::Shape;
use crate::smooth::{Missing, Options, Smoother};

/// How far a share may fall short of the least that is asked for, and be taken to miss it only by
/// rounding.
pub(crate) const SHARE_SLACK: f64 = 1e-9;

/// The weights that a cell gives to those around it.
#[derive(Clone, Copy)]
pub enum Window<'a> {
    /// A rectangle of equal weights, centered as a [`Kernel`] is. Events in a box are counted
    /// exactly.
    Box(Shape),
    /// An ellipse of these radii in cells, whose weights exist only while it is in use.
    Disk([f64; 2]),
    Weights(Kernel<'a>),
    Sphere(Cap),
}

/// A function that writes some layers, smoothed, one after another. Given a number of digits, it
/// rounds as R's `zapsmall()` does, except on the sphere.
pub(crate) type Smooth<'a> = &'a dyn Fn(&[&dyn Layer], &mut [f64], Option<f64>) -> Result<()>;

impl Window<'_> {
    /// Returns the window that does the same to transposed fields. A window on the sphere is
    /// already made for such fields.
    pub fn turned(self) -> Self {
        match self {
            Self::Box([rows, columns]) => Self::Box([columns, rows]),
            Self::Disk([down, across]) => Self::Disk([across, down]),
            Self::Weights(kernel) => Self::Weights(kernel.turned()),
            Self::Sphere(_) => self,
        }
    }

    /// Smooths `layers` into `out`. A cell is missing if less than the share `min_present` of its
    /// window's weight is present.
    pub fn smooth(
        &self,
        runtime: &Runtime,
        layers: &[&dyn Layer],
        (options, min_present): (Options, f64),
        digits: Option<f64>,
        out: &mut [f64],
    ) -> Result<()> {
        self.with_smoother(runtime, layers, options, |smooth| smooth(layers, out, digits))?;
        if min_present > 0.0 {
            for (&layer, out) in layers.iter().zip(out.chunks_mut(layers[0].cells())) {
                let shares = self.present_shares(runtime, layer, options.boundary)?;
                let cells = out.iter_mut().zip(&*shares.cells);
                let sparse = cells.filter(|(_, &share)| share < min_present - SHARE_SLACK);
                sparse.for_each(|(value, _)| *value = MISSING);
            }
        }
        Ok(())
    }

    /// Plans the smoothing once, and calls `body` with the function that does it. The plan serves
    /// the `samples`, and other layers of their shape that have missing cells only if a sample has.
    pub(crate) fn with_smoother<T>(
        &self,
        runtime: &Runtime,
        samples: &[&dyn Layer],
        options: Options,
        body: impl FnOnce(Smooth) -> Result<T>,
    ) -> Result<T> {
        if let Self::Sphere(cap) = self {
            return body(&|layers, out, _| cap.means(runtime, layers, options, out));
        }
        self.with_kernel(runtime, |kernel| {
            let smoother = Smoother::new(runtime, kernel, samples, options)?;
            body(&|layers, out, digits| smoother.apply(runtime, layers, out, digits))
        })
    }

    /// Calls `body` with the window that has a positive weight wherever this one has any.
    pub(crate) fn with_support<T>(
        &self,
        runtime: &Runtime,
        body: impl FnOnce(Window) -> Result<T>,
    ) -> Result<T> {
        match self {
            Self::Sphere(cap) => body(Window::Sphere(cap.within(0.0))),
            _ => self.with_kernel(runtime, |kernel| {
                kernel.with_support(|support| body(Window::Weights(support)))
            }),
        }
    }

    /// Returns the sum of a `layer` around each cell, weighted by the squares of the weights. The
    /// `options` must not rescale any window.
    pub(crate) fn squared_weight_sums(
        &self,
        runtime: &Runtime,
        layer: &dyn Layer,
        options: Options,
    ) -> Result<Smoothed> {
        let smooth = |window: Window, layer: &dyn Layer| {
            window.with_smoother(runtime, &[layer], options, |smooth| {
                Smoothed::new(smooth, layer, None)
            })
        };
        let Self::Sphere(cap) = self else {
            return self.with_kernel(runtime, |kernel| {
                kernel.with_changed(
                    |weight| weight * weight,
                    |squared| smooth(Window::Weights(squared), layer),
                )
            });
        };
        // A weight on the sphere is a taper times an area, over the total of its window. The
        // squared cap squares only the taper, so the layer is multiplied by the area once more.
        let (squared, rows) = (cap.squared(), layer.extent()[0]);
        let mut by_area = Smoothed { cells: Scratch::stale(layer.cells())?, shape: layer.extent() };
        for (column, cells) in by_area.cells.chunks_mut(rows).enumerate() {
            let area = cap.lattice.area(column as isize);
            layer.read([0, column], cells);
            cells.iter_mut().for_each(|cell| *cell *= area);
        }
        let mut sums = smooth(Window::Sphere(squared), &by_area)?;
        let columns = 0..layer.extent()[1];
        let squared_totals = squared.total_weights(runtime, columns.clone())?;
        let totals = cap.total_weights(runtime, columns)?;
        for (column, cells) in sums.cells.chunks_mut(rows).enumerate() {
            let scale = squared_totals[column] / totals[column].powi(2);
            cells.iter_mut().for_each(|cell| *cell *= scale);
        }
        Ok(sums)
    }

    /// Calls `body` with the window's weights as a kernel. Panics for a window on the sphere.
    pub(crate) fn with_kernel<T>(
        &self,
        runtime: &Runtime,
        body: impl FnOnce(Kernel) -> Result<T>,
    ) -> Result<T> {
        match *self {
            Self::Box([rows, columns]) => {
                body(Kernel::outer(&vec![1.0 / (rows * columns) as f64; rows], &vec![1.0; columns]))
            }
            Self::Disk(radii) => body(Kernel::dense(disk_weights(runtime, radii)?.view())),
            Self::Weights(kernel) => body(kernel),
            Self::Sphere(_) => unreachable!("its weights change with the latitude"),
        }
    }

    /// Returns how many layers, each of this many `cells`, are best smoothed in one call.
    pub(crate) fn layers_at_once(&self, cells: usize) -> usize {
        match self {
            Self::Sphere(cap) => cap.layers_at_once(cells),
            _ => 1,
        }
    }

    /// Returns whether a cell's window is that cell alone. A window on the sphere never counts as
    /// such.
    pub(crate) fn is_one_cell(&self) -> bool {
        match self {
            Self::Box(sides) => *sides == [1, 1],
            Self::Disk(radii) => radii[0].max(radii[1]) <= 0.5,
            Self::Weights(kernel) => kernel.shape() == [1, 1],
            Self::Sphere(_) => false,
        }
    }

    /// Returns the share of each window's weight that is neither missing nor left out beyond the
    /// edges.
    pub(crate) fn present_shares(
        &self,
        runtime: &Runtime,
        layer: &dyn Layer,
        boundary: [Boundary; 2],
    ) -> Result<Smoothed> {
        let total = match self {
            Self::Weights(kernel) => kernel.sum(),
            _ => 1.0,
        };
        let smooth = |mark: fn(f64) -> f64, zero_becomes: Boundary| {
            let boundary = boundary.map(|mode| match mode {
                Boundary::Renormalize => Boundary::Zero,
                Boundary::Zero => zero_becomes,
                other => other,
            });
            let marks = Mapped(layer, mark);
            let options = Options { boundary, missing: Missing::Zero, path: None };
            self.with_smoother(runtime, &[&marks], options, |smooth| {
                Smoothed::new(smooth, &marks, None)
            })
        };
        // The share is the weight of all the cells that count, less the weight of the gaps. The
        // zeros of `Boundary::Zero` count as present, so the field of ones continues there.
        let mut shares = smooth(|_| 1.0, Boundary::Nearest)?;
        let gaps = smooth(|value| value.is_nan().into(), Boundary::Zero)?;
        let cells = shares.cells.iter_mut().zip(&*gaps.cells);
        cells.for_each(|(share, gap)| *share = (*share - gap) / total);
        Ok(shares)
    }
}

/// A smoothed layer, held in scratch memory.
pub(crate) struct Smoothed {
    pub cells: Scratch<f64>,
    shape: Shape,
}

impl Smoothed {
    pub fn new(smooth: Smooth, layer: &dyn Layer, digits: Option<f64>) -> Result<Self> {
        let mut cells = Scratch::stale(layer.cells())?;
        smooth(&[layer], &mut cells, digits)?;
        Ok(Self { cells, shape: layer.extent() })
    }
}

impl Layer for Smoothed {
    fn extent(&self) -> Shape {
        self.shape
    }

    fn read(&self, start: [usize; 2], out: &mut [f64]) {
        view(&self.cells, self.shape).read(start, out);
    }
}
