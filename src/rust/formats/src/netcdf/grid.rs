//! Finds where the cells of a NetCDF variable lie.
//!
//! - A `Layout` is a variable with its coordinates, and with its spatial dimensions, `space`,
//!   picked out. A `Role` is what a coordinate measures, such as longitude.
//! - A *slice* is one 2-D array of the variable. Its `place` is the index of its first cell along
//!   each dimension.
//! - An *axis* is a 1-D coordinate. A *curved* grid has a 2-D longitude and latitude instead.
//! - A `Mapping` is a projection, as the PROJ string `crs`. It is *complete* if it gives the figure
//!   of the Earth. `ob_tran` is PROJ's name for a rotated pole.

use super::layout::Layout;
use super::mapping::{self, Mapping};
use super::producers::is_pysteps;
use super::roles::{metres, Role};
use super::values;
use super::variable::Variable;
use crate::error::Result;
use crate::grid::{axis, check_places, in_metres, Grid, Projection, LON_LAT};
use crate::limits::ensure_room;

/// The coordinate variables that say where a variable's cells lie.
pub enum Georeference<'a> {
    /// An x and a y axis in a projection. `unit` converts their numbers to the projection's units.
    Axes { axes: [&'a Variable; 2], unit: f64, mapping: Mapping },
    /// A longitude and a latitude for each cell.
    Curved([&'a Variable; 2]),
    /// Axes about a rotated pole, which producers often get wrong, and a longitude and a latitude
    /// for each cell to check them against.
    Rotated(Box<Self>, [&'a Variable; 2]),
    /// A list of points, with their longitudes and latitudes if the file has those.
    Points(Option<[&'a Variable; 2]>),
    /// A grid with no coordinates.
    Bare,
}

impl<'a> Georeference<'a> {
    /// Chooses the coordinates that best locate the cells of the layout's variable.
    pub fn of(layout: &Layout<'a>) -> Self {
        let dimensions: Vec<_> =
            layout.space.iter().map(|&axis| &layout.variable.dimensions[axis]).collect();
        // 1. Look for a longitude and a latitude that span all the spatial dimensions.
        let spanning = |wanted: Role| {
            let spans = |coordinate: &Variable| {
                dimensions.iter().all(|name| coordinate.dimensions.contains(name))
            };
            let itself = Role::of_variable(layout.variable).map(|role| (role, layout.variable));
            let mut all = layout.coordinates.iter().copied().chain(itself);
            all.find(|(role, coordinate)| *role == wanted && spans(coordinate))
                .map(|(_, coordinate)| coordinate)
        };
        let curved = spanning(Role::Longitude).zip(spanning(Role::Latitude));
        if layout.is_points() {
            return Self::Points(curved.map(Into::into));
        }
        // 2. Look for an axis along each spatial dimension.
        let along = |dimension: &String| {
            let is_axis = |coordinate: &&Variable| {
                coordinate.dimensions == [dimension.clone()] && coordinate.is_numeric()
            };
            let others = layout.coordinates.iter().filter(|(role, _)| role.axis().is_some());
            let namesake = layout.contents.find(dimension, layout.variable);
            namesake.into_iter().chain(others.map(|(_, coordinate)| *coordinate)).find(is_axis)
        };
        let axes = along(dimensions[0]).zip(along(dimensions[1]));
        let by_axes = axes.map(|axes| Self::on_axes(layout, axes.into()));
        // 3. Axes with no projection may only count cells. A 1-D longitude and latitude beside them
        // then take their place.
        let beside = |wanted: Role, dimension: &String| {
            let mut candidates = layout.coordinates.iter().filter(|(role, _)| *role == wanted);
            let is_along = |coordinate: &Variable| coordinate.dimensions == [dimension.clone()];
            candidates
                .find(|(_, coordinate)| is_along(coordinate) && coordinate.is_numeric())
                .map(|(_, coordinate)| *coordinate)
        };
        let angular =
            beside(Role::Longitude, dimensions[0]).zip(beside(Role::Latitude, dimensions[1]));
        let by_axes = match (by_axes, angular) {
            (Some(Self::Axes { mapping, .. }), Some(angular)) if mapping.crs.is_empty() => {
                Some(Self::on_axes(layout, angular.into()))
            }
            (by_axes, _) => by_axes,
        };
        // 4. Prefer the axes, unless their mapping is incomplete and each cell has a position.
        match (by_axes, curved) {
            (Some(Self::Axes { mapping, .. }), Some(curved)) if !mapping.is_complete => {
                Self::Curved(curved.into())
            }
            (Some(Self::Axes { axes, unit, mapping }), Some(curved))
                if mapping.crs.contains("ob_tran") =>
            {
                Self::Rotated(Box::new(Self::Axes { axes, unit, mapping }), curved.into())
            }
            (Some(axes), _) => axes,
            (None, Some(curved)) => Self::Curved(curved.into()),
            (None, None) => Self::Bare,
        }
    }

    /// Finds the mapping and the unit that go with two `axes`.
    fn on_axes(layout: &Layout<'a>, axes: [&'a Variable; 2]) -> Self {
        let (contents, units) = (layout.contents, axes[0].units().to_lowercase());
        let is_lon_lat =
            Role::of_variable(axes[0]) == Some(Role::Longitude) && metres(&units).is_none();
        let named =
            named_mapping(layout, axes[0]).or_else(|| only_mapping(layout).filter(|_| !is_lon_lat));
        // A geostationary satellite's axes are in radians, which its height turns into metres.
        let height =
            named.and_then(|variable| variable.attributes.number("perspective_point_height"));
        let unit = metres(&units).or(height.filter(|_| units.starts_with("rad"))).unwrap_or(1.0);
        let declared = named.and_then(|variable| mapping::read(&variable.attributes, unit));
        // pysteps leaves the figure of the Earth out of its mapping, and has it in a PROJ string.
        let is_enough = |mapping: &Mapping| mapping.is_complete || !is_pysteps(contents);
        let declared = match declared {
            Some(mapping) if is_enough(&mapping) => Some(mapping),
            partial => mapping::by_proj_string(&contents.global).or(partial),
        };
        let declared = declared.map(|mapping| match is_pysteps(contents) && unit == 1e3 {
            true => Mapping { crs: in_metres(&mapping.crs), ..mapping },
            false => mapping,
        });
        let is_rotated = declared.as_ref().is_some_and(|mapping| mapping.crs.contains("ob_tran"));
        let mapping = match declared {
            _ if is_lon_lat && !is_rotated => {
                Mapping { crs: LON_LAT.into(), kind: "lon-lat", is_complete: true }
            }
            Some(declared) => declared,
            None => Mapping { crs: String::new(), kind: "no projection", is_complete: false },
        };
        Self::Axes { axes, unit, mapping }
    }

    /// Returns the kind of grid, in words for the user.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Axes { mapping, .. } => mapping.kind,
            Self::Rotated(axes, _) => axes.kind(),
            Self::Curved(_) => "curvilinear",
            Self::Points(_) => "unstructured",
            Self::Bare => "no coordinates",
        }
    }

    /// Returns whether the grid may differ from slice to slice. A nest of the WRF model may move,
    /// so its coordinates have a time dimension.
    pub fn varies(&self) -> bool {
        matches!(self, Self::Curved([longitude, _]) if longitude.shape.len() > 2)
    }

    /// Reads the grid of the slice that starts at `place`.
    pub fn grid(&self, layout: &Layout, place: &[u64]) -> Result<Grid> {
        let shape = layout.shape()?;
        match self {
            Self::Axes { axes, unit, mapping } => {
                let centers = |axis: &Variable| -> Result<Vec<f64>> {
                    let unit = metres(&axis.units().to_lowercase()).unwrap_or(*unit);
                    Ok(layout.contents.numbers(axis)?.into_iter().map(|x| unit * x).collect())
                };
                Grid::on_axes([centers(axes[0])?, centers(axes[1])?], &mapping.crs)
            }
            Self::Rotated(axes, coordinates) => {
                let by_axes = axes.grid(layout, place)?;
                let by_places = Self::Curved(*coordinates).grid(layout, place);
                Ok(by_places.ok().filter(|places| contradicts(places, &by_axes)).unwrap_or(by_axes))
            }
            Self::Curved(coordinates) => {
                let points = points(layout, *coordinates, place)?;
                check_places(&points)?;
                Ok(Grid::Curved { shape, points, spacing: wrf_spacing(layout) })
            }
            Self::Points(Some(coordinates)) => {
                Grid::of_points(points(layout, *coordinates, place)?)
            }
            Self::Points(None) => Ok(Grid::Unplaced(shape[0])),
            Self::Bare => Ok(Grid::Bare(shape)),
        }
    }
}

/// Reads the longitude and the latitude of each cell in degrees, row by row.
fn points(layout: &Layout, coordinates: [&Variable; 2], place: &[u64]) -> Result<Vec<[f64; 2]>> {
    let [longitude, latitude] =
        coordinates.map(|coordinate| values::read_beside(layout, coordinate, place));
    let (longitude, latitude, [columns, rows]) = (longitude?, latitude?, layout.shape()?);
    let unit = if coordinates[0].units().starts_with("rad") { 1f64.to_degrees() } else { 1.0 };
    ensure_room(32 * columns * rows)?;
    let cells = (0..rows).flat_map(|y| (0..columns).map(move |x| [x, y]));
    Ok(cells.map(|cell| [unit * longitude.value(cell), unit * latitude.value(cell)]).collect())
}

/// Returns whether the middle cell of the curved grid `places` is more than a cell from where the
/// `mapped` grid has it.
fn contradicts(places: &Grid, mapped: &Grid) -> bool {
    let (Grid::Curved { shape, points, .. }, Grid::Axes { axes, crs }) = (places, mapped) else {
        return false;
    };
    let middle = shape.map(|side| side / 2);
    let projected = Projection::new(crs)
        .ok()
        .and_then(|projection| projection.project(points[middle[1] * shape[0] + middle[0]]));
    let strays = |projected: [f64; 2], i: usize| {
        axis::turn(projected[i] - axes[i][middle[i]]).abs() > axis::mean_step(&axes[i]).abs()
    };
    projected.is_some_and(|projected| strays(projected, 0) || strays(projected, 1))
}

/// Returns the spacing that a WRF file states, in metres. WRF's grid is even on its projection,
/// unless that is number 6, longitude and latitude.
fn wrf_spacing(layout: &Layout) -> Option<[f64; 2]> {
    let global = &layout.contents.global;
    let is_wrf = layout.variable.dimensions[layout.space[0]].starts_with("west_east");
    let spacing = [global.number("DX")?, global.number("DY")?];
    let is_even = is_wrf && global.number("MAP_PROJ") != Some(6.0);
    (is_even && spacing.iter().all(|step| (1e-3..1e7).contains(step))).then_some(spacing)
}

/// Finds the mapping that the layout's variable names for this `axis`. Its attribute `grid_mapping`
/// reads like `crs` or like `crs: x y other: lon lat`.
fn named_mapping<'a>(layout: &Layout<'a>, axis: &Variable) -> Option<&'a Variable> {
    let text = layout.variable.attributes.text("grid_mapping")?.replace(':', ": ");
    let words: Vec<_> = text.split_whitespace().collect();
    let end = words.iter().position(|word| *word == axis.name).unwrap_or(0);
    let name = words[..end].iter().rev().find(|word| word.ends_with(':')).or(words.first())?;
    layout.contents.find(name.trim_end_matches(':'), layout.variable)
}

/// Finds the file's only mapping, if no variable names one. Some producers write their files so.
fn only_mapping<'a>(layout: &Layout<'a>) -> Option<&'a Variable> {
    let having = |name| {
        layout
            .contents
            .variables
            .iter()
            .filter(move |variable| variable.attributes.get(name).is_some())
    };
    let is_only = having("grid_mapping").count() == 0 && having("grid_mapping_name").count() == 1;
    having("grid_mapping_name").next().filter(|_| is_only)
}
