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

/// How to make some layers that lie on one grid.
pub struct Recipe {
    pub parts: Vec<Part>,
    pub target: Target,
    /// Values of a slice that mean no data.
    pub missing: Vec<f64>,
    pub snap: Snap,
    /// The first step of the store's schedule that is still to come after these layers.
    pub next_step: usize,
    /// What gives their places to points that have none: a slice of the same mesh, or the two
    /// whose values are its longitudes and its latitudes.
    pub coordinates: Vec<Address>,
}

/// One layer: the sum of its `terms`, plus a `shift`. If the terms are of several components, it is
/// the length of the vector of their sums.
#[derive(Default)]
pub struct Part {
    pub terms: Vec<Term>,
    pub shift: f64,
    pub is_precipitation: bool,
    pub is_decibels: bool,
    /// Whether its missing cells are missing in all the layers.
    pub shares_gaps: bool,
    /// Where the layer records, as it is read, how far a running total in it falls.
    pub fall: Fall,
}

pub struct Term {
    pub input: Input,
    pub factor: f64,
    pub component: usize,
}

pub enum Input {
    File(Address),
    /// What another reader has decoded.
    Given(Arc<Field>, Grid),
}

pub enum Target {
    /// The grid of these parts, with the north row first. Without a method, the others must have it.
    /// There is a part for each case, so cases that differ in their grids are never joined.
    Upright(Vec<usize>, Option<Method>),
    /// An upright grid that need be no part's.
    Other(Grid, Method),
    /// Cells pair up in the order in which they are stored.
    Stored,
}

pub struct Assembled {
    pub layers: Vec<Owned>,
    pub grid: Arc<Grid>,
    /// Marks with 1 the cells that were made missing in every layer. It is empty if no part shares
    /// its gaps.
    pub shared_gaps: Arc<Vec<u8>>,
}

/// Each names a part and one of its terms, and gives a reason.
#[derive(Debug, PartialEq)]
pub enum Failure {
    Engine(smoothier_engine::Error),
    /// The reason follows the file's name.
    File([usize; 2], String),
    /// Its grid differs in this from the target's.
    Grid([usize; 2], String),
    /// Its grid or the target's lacks this for regridding.
    Regrid([usize; 2], String),
    /// It is a list of points, and was to stay on its own grid.
    Points([usize; 2]),
}

impl From<smoothier_engine::Error> for Failure {
    fn from(error: smoothier_engine::Error) -> Self {
        Self::Engine(error)
    }
}

pub fn assemble(
    runtime: &Runtime,
    cache: &mut Cache,
    recipe: &Recipe,
) -> Result<Assembled, Failure> {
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
    let mut layers = Vec::new();
    for (index, (part, slices)) in recipe.parts.iter().zip(&slices).enumerate() {
        let method = method.filter(|_| cache.align(&slices[0].grid, &grid).is_err());
        let Some(method) = method else {
            stored_grid(index)?;
            layers.push(combine(cache, recipe, index, slices, &grid)?);
            continue;
        };
        let own = cache.upright(&slices[0].grid);
        let layer = combine(cache, recipe, index, slices, &own)?;
        let mapping = cache.mapping(runtime, [&own, &grid], method)?;
        let mapping = mapping.map_err(|lack| Failure::Regrid([index, 0], lack))?;
        let averaging = Averaging { is_decibels: part.is_decibels, snap: &recipe.snap };
        layers.push(Box::new(mapping.apply(runtime, &*layer, averaging)?));
    }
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

/// The layer of the part at `index`, whose `slices` must all lie on this `grid`.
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
    let components = components.into_iter().map(|own| sum(own, Snap::Thresholds(Vec::new())));
    Ok(Box::new(Length { components: components.collect(), snap: recipe.snap.clone() }))
}

/// Gives a `slice` whose points have no places those of the recipe's coordinates.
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

/// The decoded slices of each part.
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
