//! Follows a recipe: fetches its slices, adds them up, and lays the results on one grid.
//!
//! - A *slice* is one 2-D array of a file, at an `Address`. A *layer* is a field as the engine
//!   reads it. A *part* describes one layer as a sum of *terms*, each of which is a weighted slice.
//! - A *case* is a forecast with its observation, and the *schedule* lists the slices that each
//!   step of a verification needs.
//! - A grid is *upright* if its north row and west column come first. Grids *align* if they have
//!   the same cells in any order. Otherwise a `Method` regrids from one to the other.
//! - A *gap* is a missing cell, and a *mesh* is a list of points.

use crate::align::{shape_difference, Placement};
use crate::cache::Cache;
use crate::layers::{gaps, Gapped, Length, Owned};
use crate::regrid::{Averaging, Method};
use crate::schedule::Address;
use crate::slices::Decoded;
use crate::snap::Snap;
use crate::sum::{Addend, Fall, Sum};
use smoothier_engine::runtime::Runtime;
use smoothier_formats::grid::Grid;
use smoothier_formats::Field;
use std::sync::Arc;

/// The instructions for some layers that lie on one grid.
pub struct Recipe {
    pub parts: Vec<Part>,
    pub target: Target,
    /// The values of a slice that mean no data.
    pub missing: Vec<f64>,
    /// The rule that removes the rounding errors of the layers' values.
    pub snap: Snap,
    /// The first step of the cache's schedule that is still to come after these layers.
    pub next_step: usize,
    /// The slices that locate points whose file has no coordinates: one slice on the same mesh, or
    /// two whose values are the longitudes and the latitudes.
    pub coordinates: Vec<Address>,
}

/// The description of one layer: the sum of its `terms`, plus a `shift`. If the terms are of
/// several components, the layer is the length of the vector of their sums.
#[derive(Default)]
pub struct Part {
    pub terms: Vec<Term>,
    pub shift: f64,
    /// Whether the layer is precipitation, so that a difference of totals cannot be negative.
    pub is_precipitation: bool,
    /// Whether the layer is a reflectivity in dBZ, which regridding averages on a linear scale.
    pub is_decibels: bool,
    /// Whether this layer's missing cells are made missing in all the layers.
    pub shares_gaps: bool,
    /// The record of how far a running total in the layer falls. It is written as the layer is
    /// read.
    pub fall: Fall,
}

/// A slice with its weight, and the component of a vector to which it adds, from 0.
pub struct Term {
    pub input: Input,
    pub factor: f64,
    pub component: usize,
}

pub enum Input {
    File(Address),
    /// A slice that a reader outside this crate has decoded, with its grid.
    Given(Arc<Field>, Grid),
}

/// The grid on which the layers are to lie.
pub enum Target {
    /// The upright form of the grid of the listed parts. Without a method, the other parts must
    /// align with it. Each case lists one part, so cases that differ in their grids are never
    /// joined.
    Upright(Vec<usize>, Option<Method>),
    /// An upright grid that need not be the grid of any part.
    Other(Grid, Method),
    /// A grid with no coordinates, on which cells pair up in the order in which they are stored.
    Stored,
}

/// The layer of each part of a recipe, and the grid on which they lie.
pub struct Assembled {
    pub layers: Vec<Owned>,
    pub grid: Arc<Grid>,
    /// A byte for each cell, which is 1 if the cell was made missing in every layer. The vector is
    /// empty if no part shares its gaps.
    pub shared_gaps: Arc<Vec<u8>>,
}

/// The reason why a recipe cannot be followed. A pair of indices names a part and one of its terms.
#[derive(Debug, PartialEq)]
pub enum Failure {
    /// The engine failed, as it does when it is interrupted or runs out of memory.
    Engine(smoothier_engine::Error),
    /// The term's slice cannot be read. The reason follows the file's name in a sentence.
    File([usize; 2], String),
    /// The term's grid differs from the target's, in the way that the text says.
    Grid([usize; 2], String),
    /// The term's grid or the target's lacks what regridding needs, as the text says.
    Regrid([usize; 2], String),
    /// The term's slice is a list of points, and was not to be regridded.
    Points([usize; 2]),
}

impl From<smoothier_engine::Error> for Failure {
    fn from(error: smoothier_engine::Error) -> Self {
        Self::Engine(error)
    }
}

/// Makes the layers of a `recipe`.
pub fn assemble(
    runtime: &Runtime,
    cache: &mut Cache,
    recipe: &Recipe,
) -> Result<Assembled, Failure> {
    // 1. Fetch the slices, and choose the grid.
    let slices = gather(runtime, cache, recipe)?;
    let stored_grid = |part: usize| match slices[part][0].grid.is_points() {
        true => Err(Failure::Points([part, 0])),
        false => Ok(&slices[part][0].grid),
    };
    let (grid, method) = match &recipe.target {
        Target::Upright(parts, method) => {
            let grid = stored_grid(parts[0])?;
            if let Some(&part) =
                parts.iter().find(|&&part| !Arc::ptr_eq(&slices[part][0].grid, grid))
            {
                return Err(Failure::Grid([part, 0], "the grids of their cases".into()));
            }
            (cache.upright(grid), *method)
        }
        Target::Other(grid, method) => (cache.slices.share(grid.clone()), Some(*method)),
        Target::Stored => (Arc::new(Grid::Bare(stored_grid(0)?.shape())), None),
    };
    // 2. Add up each part: on the target if it aligns, and otherwise on its upright source grid,
    // from which it is regridded.
    let mut layers = Vec::new();
    for (index, (part, slices)) in recipe.parts.iter().zip(&slices).enumerate() {
        let method = method.filter(|_| cache.align(&slices[0].grid, &grid).is_err());
        let Some(method) = method else {
            stored_grid(index)?;
            layers.push(combine(cache, recipe, index, slices, &grid)?);
            continue;
        };
        let source_grid = cache.upright(&slices[0].grid);
        let layer = combine(cache, recipe, index, slices, &source_grid)?;
        let mapping = cache.mapping(runtime, [&source_grid, &grid], method)?;
        let mapping = mapping.map_err(|lack| Failure::Regrid([index, 0], lack))?;
        let averaging = Averaging { is_decibels: part.is_decibels, snap: &recipe.snap };
        layers.push(Box::new(mapping.apply(runtime, &*layer, averaging)?));
    }
    // 3. Spread the gaps of the parts that share them to all the layers.
    let sharing = layers.iter().zip(&recipe.parts).filter(|(_, part)| part.shares_gaps);
    let sharing: Vec<_> = sharing.map(|(layer, _)| layer).collect();
    let mut shared_gaps = Arc::default();
    if !sharing.is_empty() {
        shared_gaps = Arc::new(gaps(runtime, &sharing)?);
        let gapped = |layer| Box::new(Gapped { layer, gaps: Arc::clone(&shared_gaps) }) as _;
        layers = layers.into_iter().map(gapped).collect();
    }
    Ok(Assembled { layers, grid, shared_gaps })
}

/// Returns the layer of the part at `index`, whose `slices` must all align with this `grid`.
fn combine(
    cache: &mut Cache,
    recipe: &Recipe,
    index: usize,
    slices: &[Decoded],
    grid: &Arc<Grid>,
) -> Result<Owned, Failure> {
    let part = &recipe.parts[index];
    let mut components = Vec::new();
    for (place, (slice, term)) in slices.iter().zip(&part.terms).enumerate() {
        let placement = match recipe.target {
            Target::Stored if slice.field.shape == grid.shape() => Ok(Placement::default()),
            Target::Stored => Err(shape_difference(&slice.grid, grid)),
            _ => cache.align(&slice.grid, grid),
        };
        let placement =
            placement.map_err(|difference| Failure::Grid([index, place], difference))?;
        components.resize_with(components.len().max(term.component + 1), Vec::new);
        let field = Arc::clone(&slice.field);
        components[term.component].push(Addend { field, placement, factor: term.factor });
    }
    let sum = |addends, snap| -> Owned {
        let rules = (part.shift, part.is_precipitation);
        Box::new(Sum::new(addends, grid.shape(), rules, &recipe.missing, snap, part.fall.clone()))
    };
    if components.len() == 1 {
        return Ok(sum(components.remove(0), recipe.snap.clone()));
    }
    let components =
        components.into_iter().map(|addends| sum(addends, Snap::Thresholds(Vec::new())));
    Ok(Box::new(Length { components: components.collect(), snap: recipe.snap.clone() }))
}

/// Gives the mesh of the recipe's `coordinates` to a `slice` whose points have no longitudes and
/// latitudes. Any other slice is returned as it is. `place` names its part and term for a failure.
fn place_points(
    runtime: &Runtime,
    cache: &mut Cache,
    recipe: &Recipe,
    (slice, place): (Decoded, [usize; 2]),
) -> Result<Decoded, Failure> {
    let Grid::Unplaced(count) = *slice.grid else { return Ok(slice) };
    let fail = |cause: String| Failure::File(place, format!("has {count} points, {cause}"));
    if recipe.coordinates.is_empty() {
        return Err(fail(
            "whose places cannot be read from it. Give a file that has them as `coordinates`"
                .into(),
        ));
    }
    let mesh = cache.mesh(runtime, &recipe.coordinates)?;
    let grid = mesh.map_err(|error| fail(format!("and `coordinates` {}", error.0)))?;
    match &*grid {
        Grid::Points(points) if points.len() == count => Ok(Decoded { grid, ..slice }),
        Grid::Points(points) => Err(fail(format!("and `coordinates` has {}", points.len()))),
        _ => Err(fail("and `coordinates` has no longitudes and latitudes".into())),
    }
}

/// Returns the decoded slice of each term of each part, and advances the schedule.
fn gather(
    runtime: &Runtime,
    cache: &mut Cache,
    recipe: &Recipe,
) -> Result<Vec<Vec<Decoded>>, Failure> {
    let terms = recipe.parts.iter().flat_map(|part| &part.terms);
    let addresses = terms.filter_map(|term| match &term.input {
        Input::File(address) => Some(address),
        Input::Given(..) => None,
    });
    cache.slices.schedule.next_step = recipe.next_step;
    let fetched = cache.slices.fetch(runtime, &addresses.collect::<Vec<_>>())?;
    let mut decoded = |place: [usize; 2], term: &Term| match &term.input {
        Input::File(address) => {
            let slice = fetched[address].clone().map_err(|error| Failure::File(place, error.0))?;
            place_points(runtime, cache, recipe, (slice, place))
        }
        Input::Given(field, grid) => {
            Ok(Decoded { field: Arc::clone(field), grid: cache.slices.share(grid.clone()) })
        }
    };
    let parts = recipe.parts.iter().enumerate();
    parts
        .map(|(index, part)| {
            part.terms
                .iter()
                .enumerate()
                .map(|(place, term)| decoded([index, place], term))
                .collect()
        })
        .collect()
}
