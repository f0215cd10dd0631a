//! Decides which NetCDF variables are fields, which of their dimensions are space, and what the
//! other dimensions mean.
//!
//! - A *field* is a variable of values on a grid or on a list of points. A *coordinate* is a
//!   variable that labels its dimensions, and a `Role` is what a coordinate measures, such as time.
//! - A *slice* is the part of a field at one index of each dimension that is not space.
//! - A slice's `place` is the index of its first cell along each dimension. For example, slice 5 of
//!   a field with 2 times, 3 members, y and x has the place `[1, 2, 0, 0]`.

use super::file::Contents;
use super::roles::{hectopascals, metres, Role};
use super::variable::Variable;
use crate::error::Result;
use crate::limits::{checked_points, checked_shape};
use crate::slice::VerticalLevel;

/// A variable that is cut into 2-D slices, with the meaning of each of its dimensions.
pub struct Layout<'a> {
    pub contents: &'a Contents,
    pub variable: &'a Variable,
    /// The positions of x and of y among the variable's dimensions. A list of points has only one.
    pub space: Vec<usize>,
    pub coordinates: Vec<(Role, &'a Variable)>,
    /// The role of each of the variable's dimensions, where it is known.
    roles: Vec<Option<Role>>,
}

/// The values of a coordinate, to be looked up by a slice's place in its variable.
pub struct Series {
    values: Vec<f64>,
    /// For each dimension of the field, the distance in `values` from one index to the next. It is
    /// 0 if the coordinate lacks that dimension.
    strides: Vec<u64>,
}

impl Series {
    /// Returns the coordinate's value for the slice at `place`, or `None` if it is missing.
    pub fn at(&self, place: &[u64]) -> Option<f64> {
        let index: u64 =
            place.iter().zip(&self.strides).map(|(index, stride)| index * stride).sum();
        self.values.get(index as usize).copied().filter(|value| value.is_finite())
    }
}

/// Returns whether a variable only describes others, as coordinates and bounds do. Such a variable
/// can have two dimensions too, and would pass for a field.
fn is_auxiliary(contents: &Contents, variable: &Variable) -> bool {
    let name = variable.name.to_lowercase();
    let is_named = |user: &Variable| {
        let lists = ["coordinates", "bounds", "climatology"].map(|list| user.attributes.text(list));
        lists.iter().flatten().any(|list| list.split([' ', ',']).any(|word| word == variable.name))
    };
    let is_place = matches!(Role::of_variable(variable), Some(Role::Longitude | Role::Latitude));
    let is_mesh = variable.attributes.get("cf_role").is_some();
    let is_axis = variable.dimensions == [variable.name.clone()];
    is_place
        || is_axis
        || is_mesh
        || ["bnds", "bounds"].contains(&name.rsplit('_').next().unwrap_or(""))
        || contents.variables.iter().any(|user| user.path != variable.path && is_named(user))
}

impl<'a> Layout<'a> {
    /// Returns the layout of a variable, or `None` if the variable is not a field.
    pub fn new(contents: &'a Contents, variable: &'a Variable) -> Option<Self> {
        (!is_auxiliary(contents, variable)).then(|| Self::of_any(contents, variable))?
    }

    /// Returns the layout of a variable that may be a field or a coordinate, or `None` if it has no
    /// numbers on a grid or on points.
    pub fn of_any(contents: &'a Contents, variable: &'a Variable) -> Option<Self> {
        if variable.shape.is_empty() || !variable.is_numeric() {
            return None;
        }
        let coordinates = coordinates(contents, variable);
        // `along` lists the roles of the 1-D coordinates along a dimension.
        let along = |dimension: &String| {
            let runs_along = |coordinate: &Variable| coordinate.dimensions == [dimension.clone()];
            let itself = Role::of_variable(variable).map(|role| (role, variable));
            let all = coordinates.iter().copied().chain(itself);
            all.filter(|(_, coordinate)| runs_along(coordinate))
                .map(|(role, _)| role)
                .collect::<Vec<_>>()
        };
        let role =
            |dimension: &String| along(dimension).first().copied().or(Role::of_name(dimension));
        let roles: Vec<_> = variable.dimensions.iter().map(role).collect();
        // A list of points has both its longitude and its latitude along one dimension.
        let is_list = |dimension: &String| {
            [Role::Longitude, Role::Latitude].iter().all(|role| along(dimension).contains(role))
        };
        // CDO marks a list of points whose longitudes and latitudes may be in another file.
        let is_unplaced =
            variable.attributes.text("CDI_grid_type").is_some_and(|kind| kind == "unstructured");
        let space = match variable.dimensions.iter().position(is_list) {
            // A ship's track is no field.
            Some(list) if roles[list] == Some(Role::Time) => return None,
            Some(list) => vec![list],
            None if is_unplaced => vec![roles.len() - 1],
            None => plane(variable, &roles, &coordinates)?.into(),
        };
        Some(Self { contents, variable, space, coordinates, roles })
    }

    pub fn is_points(&self) -> bool {
        self.space.len() == 1
    }

    pub fn shape(&self) -> Result<[usize; 2]> {
        let side = |axis: usize| self.variable.shape[self.space[axis]];
        if self.is_points() {
            checked_points(side(0))
        } else {
            checked_shape([side(0), side(1)])
        }
    }

    /// Returns the first coordinate with the `wanted` role that does not vary within a slice.
    pub fn coordinate(&self, wanted: Role) -> Option<&'a Variable> {
        let is_flat = |coordinate: &Variable| {
            self.space
                .iter()
                .all(|&axis| !coordinate.dimensions.contains(&self.variable.dimensions[axis]))
        };
        let mut candidates = self
            .coordinates
            .iter()
            .filter(|(role, coordinate)| *role == wanted && is_flat(coordinate));
        candidates.next().map(|(_, coordinate)| *coordinate)
    }

    /// Makes a series of some `values`. They are laid out as `coordinate` is, less any last
    /// dimension of bounds or of letters.
    pub fn series(&self, coordinate: &Variable, values: Vec<f64>) -> Series {
        let mut strides = vec![0; self.variable.shape.len()];
        let mut stride = 1;
        for (dimension, side) in coordinate.dimensions.iter().zip(&coordinate.shape).rev() {
            if let Some(axis) = self.variable.dimensions.iter().position(|name| name == dimension) {
                strides[axis] = stride;
                stride = side.saturating_mul(stride);
            }
        }
        Series { values, strides }
    }

    /// Returns the values of the coordinate with this role. Without such a coordinate, it counts
    /// from `first` along the dimension with this role, if there is one.
    fn values_or_count(&self, role: Role, first: u64) -> Result<Option<Series>> {
        if let Some(coordinate) = self.coordinate(role).filter(|coordinate| coordinate.is_numeric())
        {
            return Ok(Some(self.series(coordinate, self.contents.numbers(coordinate)?)));
        }
        let has_role = |axis: &usize| self.roles[*axis] == Some(role) && !self.space.contains(axis);
        Ok((0..self.roles.len()).find(has_role).map(|axis| Series {
            values: (first..first + self.variable.shape[axis]).map(|index| index as f64).collect(),
            strides: (0..self.roles.len()).map(|other| u64::from(other == axis)).collect(),
        }))
    }

    /// Returns the ensemble member of each slice, if the variable has members.
    pub fn members(&self) -> Result<Option<Series>> {
        self.values_or_count(Role::Member, 0)
    }

    /// Returns a function from a slice's place to its vertical level.
    ///
    /// A threshold or a percentile is reported as a vertical level too. If a variable has both
    /// kinds of coordinate, the one that varies is reported. If both vary, the name has both.
    pub fn vertical_levels(&self) -> Result<impl Fn(&[u64]) -> Option<VerticalLevel>> {
        let mut axes = Vec::new();
        for role in [Role::VerticalLevel, Role::Threshold] {
            let units = self.coordinate(role).map(Variable::units).unwrap_or_default();
            let (factor, unit) = match (hectopascals(&units.to_lowercase()), metres(&units)) {
                (Some(factor), _) if role == Role::VerticalLevel => (factor, "hPa".to_owned()),
                (_, Some(factor)) if role == Role::VerticalLevel => (factor, "m".to_owned()),
                _ => (1.0, units),
            };
            axes.extend(self.values_or_count(role, 1)?.map(|series| (series, factor, unit)));
        }
        match axes.iter().any(|(series, ..)| series.values.len() > 1) {
            true => axes.retain(|(series, ..)| series.values.len() > 1),
            false => axes.truncate(1),
        }
        Ok(move |place: &[u64]| {
            let per_axis = axes.iter().filter_map(|(series, factor, unit)| {
                Some(VerticalLevel::new(factor * series.at(place)?, unit))
            });
            per_axis.reduce(|first, next| VerticalLevel {
                name: format!("{}, {}", first.name, next.name),
                ..next
            })
        })
    }

    /// Returns the number of slices in the variable.
    pub fn count(&self) -> u64 {
        let others = (0..self.roles.len()).filter(|axis| !self.space.contains(axis));
        others.fold(1, |count, axis| count.saturating_mul(self.variable.shape[axis]))
    }

    /// Returns where slice number `index` starts. The last dimension runs fastest.
    pub fn place(&self, mut index: u64) -> Vec<u64> {
        let mut place = vec![0; self.roles.len()];
        for axis in (0..place.len()).rev().filter(|axis| !self.space.contains(axis)) {
            let side = self.variable.shape[axis];
            (place[axis], index) = (index % side, index / side);
        }
        place
    }
}

/// Returns a variable's coordinates with their roles. They are the variables that are named after
/// its dimensions, those in its attribute `coordinates`, and any times, positions and scalar
/// `realization` in scope that fit its dimensions.
fn coordinates<'a>(contents: &'a Contents, variable: &'a Variable) -> Vec<(Role, &'a Variable)> {
    let namesakes = variable.dimensions.iter().filter_map(|name| contents.find(name, variable));
    let declared: Vec<_> = namesakes.chain(contents.named_by("coordinates", variable)).collect();
    let is_implied = |other: &&Variable| {
        let is_in_scope = || {
            contents.find(&other.name, variable).is_some_and(|nearest| nearest.path == other.path)
        };
        let is_scalar_member = other.shape.is_empty() && other.name == "realization";
        let role = Role::of_variable(other);
        (is_scalar_member
            || !matches!(role, None | Some(Role::VerticalLevel | Role::Threshold | Role::Member)))
            && is_in_scope()
    };
    let fits = |other: &&Variable| {
        let fits = |(name, side): (&String, &u64)| {
            let mut sides = variable.dimensions.iter().zip(&variable.shape);
            *side == 1 || sides.any(|named_side| named_side == (name, side))
        };
        other.path != variable.path && other.dimensions.iter().zip(&other.shape).all(fits)
    };
    let implied = contents.variables.iter().filter(fits).filter(is_implied);
    let all = declared.into_iter().filter(fits).chain(implied);
    all.filter_map(|other| Some((Role::of_variable(other)?, other))).collect()
}

/// Returns the positions of x and of y among a variable's dimensions. Where the `roles` do not name
/// both, it takes the last two dimensions that could be space.
fn plane(
    variable: &Variable,
    roles: &[Option<Role>],
    coordinates: &[(Role, &Variable)],
) -> Option<[usize; 2]> {
    let along = |axis| roles.iter().position(|role| role.and_then(Role::axis) == Some(axis));
    if let (Some(x), Some(y)) = (along(0), along(1)) {
        return Some([x, y]);
    }
    let latitude = coordinates
        .iter()
        .find(|(role, coordinate)| *role == Role::Latitude && coordinate.shape.len() > 1);
    let is_space = |&axis: &usize| {
        let is_spanned = latitude.is_none_or(|(_, coordinate)| {
            coordinate.dimensions.contains(&variable.dimensions[axis])
        });
        is_spanned && roles[axis].is_none_or(|role| role.axis().is_some())
    };
    let mut candidates = (0..roles.len()).rev().filter(is_space);
    let [last, other] = [candidates.next()?, candidates.next()?];
    Some(if along(0) == Some(other) || along(1) == Some(last) {
        [other, last]
    } else {
        [last, other]
    })
}
