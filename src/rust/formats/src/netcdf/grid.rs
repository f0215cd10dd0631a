//! Where the cells of a variable lie.

use super::layout::Layout;
use super::mapping::{self, Mapping};
use super::roles::{metres, Role};
use super::values;
use super::variable::Variable;
use crate::error::{Error, Result};
use crate::grid::{Grid, LON_LAT};
use crate::limits::{checked_shape, ensure_room};

/// The variables that say so.
pub enum Georeference<'a> {
    Axes { axes: [&'a Variable; 2], unit: f64, mapping: Mapping },
    Curved([&'a Variable; 2]),
    Bare,
}

impl<'a> Georeference<'a> {
    pub fn of(layout: &Layout<'a>) -> Self {
        let dimensions = layout.plane.map(|axis| &layout.variable.dimensions[axis]);
        let spanning = |wanted: Role| {
            let spans =
                |own: &Variable| dimensions.iter().all(|name| own.dimensions.contains(name));
            let mut found =
                layout.coordinates.iter().filter(|(role, own)| *role == wanted && spans(own));
            found.next().map(|(_, own)| *own)
        };
        let curved = spanning(Role::Longitude).zip(spanning(Role::Latitude));
        let along = |dimension: &String| {
            let is_axis =
                |own: &&Variable| own.dimensions == [dimension.clone()] && own.is_numeric();
            let others = layout.coordinates.iter().filter(|(role, _)| role.axis().is_some());
            let own = layout.contents.find(dimension, layout.variable);
            own.into_iter().chain(others.map(|(_, own)| *own)).find(is_axis)
        };
        let axes = along(dimensions[0]).zip(along(dimensions[1]));
        let by_axes = axes.map(|axes| Self::on_axes(layout, axes.into()));
        // The axes may only count cells, beside a longitude and a latitude for each of them.
        let beside = |wanted: Role, dimension: &String| {
            let mut found = layout.coordinates.iter().filter(|(role, _)| *role == wanted);
            let is_along = |own: &Variable| own.dimensions == [dimension.clone()];
            found.find(|(_, own)| is_along(own) && own.is_numeric()).map(|(_, own)| *own)
        };
        let angular =
            beside(Role::Longitude, dimensions[0]).zip(beside(Role::Latitude, dimensions[1]));
        let by_axes = match (by_axes, angular) {
            (Some(Self::Axes { mapping, .. }), Some(angular)) if mapping.crs.is_empty() => {
                Some(Self::on_axes(layout, angular.into()))
            }
            (by_axes, _) => by_axes,
        };
        match (by_axes, curved) {
            (Some(Self::Axes { mapping, .. }), Some(curved)) if !mapping.is_complete => {
                Self::Curved(curved.into())
            }
            (Some(axes), _) => axes,
            (None, Some(curved)) => Self::Curved(curved.into()),
            (None, None) => Self::Bare,
        }
    }

    fn on_axes(layout: &Layout<'a>, axes: [&'a Variable; 2]) -> Self {
        let (contents, units) = (layout.contents, axes[0].units().to_lowercase());
        let named = contents.named_by("grid_mapping", layout.variable);
        // Some producers leave out the attribute that names their only mapping.
        let is_mapping = |own: &&Variable| own.attributes.get("grid_mapping_name").is_some();
        let named = named.first().copied().or(contents.variables.iter().find(is_mapping));
        let height = named.and_then(|own| own.attributes.number("perspective_point_height"));
        let unit = metres(&units).or(height.filter(|_| units.starts_with("rad"))).unwrap_or(1.0);
        let declared = named.and_then(|own| mapping::read(&own.attributes, unit));
        let declared = declared.or_else(|| mapping::by_proj_string(&contents.global));
        let is_rotated = declared.as_ref().is_some_and(|mapping| mapping.crs.contains("ob_tran"));
        let is_lon_lat =
            Role::of_variable(axes[0]) == Some(Role::Longitude) && metres(&units).is_none();
        let mapping = match declared {
            _ if is_lon_lat && !is_rotated => {
                Mapping { crs: LON_LAT.into(), kind: "lon-lat", is_complete: true }
            }
            Some(declared) => declared,
            None => Mapping { crs: String::new(), kind: "no projection", is_complete: false },
        };
        Self::Axes { axes, unit, mapping }
    }

    pub fn kind(&self) -> &'static str {
        match self {
            Self::Axes { mapping, .. } => mapping.kind,
            Self::Curved(_) => "curvilinear",
            Self::Bare => "no coordinates",
        }
    }

    /// A nest of WRF may move, so its coordinates have a time.
    pub fn varies(&self) -> bool {
        matches!(self, Self::Curved([longitude, _]) if longitude.shape.len() > 2)
    }

    /// The grid of the slice that starts at `place`.
    pub fn grid(&self, layout: &Layout, place: &[u64]) -> Result<Grid> {
        let shape = checked_shape(layout.plane.map(|axis| layout.variable.shape[axis]))?;
        match self {
            Self::Axes { axes, unit, mapping } => {
                let centers = |axis: &Variable| -> Result<Vec<f64>> {
                    let unit = metres(&axis.units().to_lowercase()).unwrap_or(*unit);
                    Ok(layout.contents.numbers(axis)?.into_iter().map(|x| unit * x).collect())
                };
                Grid::on_axes([centers(axes[0])?, centers(axes[1])?], &mapping.crs)
            }
            Self::Curved([longitude, latitude]) => {
                let longitude = values::read_beside(layout, longitude, place)?;
                let latitude = values::read_beside(layout, latitude, place)?;
                ensure_room(32 * shape[0] * shape[1])?;
                let cells = (0..shape[1]).flat_map(|y| (0..shape[0]).map(move |x| [x, y]));
                let points: Vec<_> =
                    cells.map(|cell| [longitude.value(cell), latitude.value(cell)]).collect();
                match points
                    .iter()
                    .all(|[east, north]| east.abs() <= 720.0 && north.abs() <= 90.001)
                {
                    true => Ok(Grid::Curved { shape, points }),
                    false => Err(Error("has cells without a longitude and a latitude".into())),
                }
            }
            Self::Bare => Ok(Grid::Bare(shape)),
        }
    }
}
