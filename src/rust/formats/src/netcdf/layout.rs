//! Which variables are fields, which of their dimensions are space, and what the others mean.

use super::file::Contents;
use super::roles::{hectopascals, metres, Role};
use super::variable::Variable;
use crate::error::Result;
use crate::limits::{checked_points, checked_shape};
use crate::slice::Level;

/// A variable of 2-D slices.
pub struct Layout<'a> {
    pub contents: &'a Contents,
    pub variable: &'a Variable,
    /// The places of x and of y among its dimensions, or that of its list of points.
    pub space: Vec<usize>,
    pub coordinates: Vec<(Role, &'a Variable)>,
    roles: Vec<Option<Role>>,
}

/// The values of a coordinate, to be looked up by a slice's place in its variable.
pub struct Series {
    values: Vec<f64>,
    /// For each dimension of the variable.
    strides: Vec<u64>,
}

impl Series {
    pub fn at(&self, place: &[u64]) -> Option<f64> {
        let index: u64 =
            place.iter().zip(&self.strides).map(|(index, stride)| index * stride).sum();
        self.values.get(index as usize).copied().filter(|value| value.is_finite())
    }
}

/// Coordinates, bounds and the like can have two dimensions too.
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
    /// `None` if the variable is not a field.
    pub fn new(contents: &'a Contents, variable: &'a Variable) -> Option<Self> {
        (!is_auxiliary(contents, variable)).then(|| Self::of_any(contents, variable))?
    }

    /// The same for a variable that may be a coordinate.
    pub fn of_any(contents: &'a Contents, variable: &'a Variable) -> Option<Self> {
        if variable.shape.is_empty() || !variable.is_numeric() {
            return None;
        }
        let coordinates = coordinates(contents, variable);
        let along = |dimension: &String| {
            let runs_along = |own: &Variable| own.dimensions == [dimension.clone()];
            let own = Role::of_variable(variable).map(|role| (role, variable));
            let all = coordinates.iter().copied().chain(own);
            all.filter(|(_, own)| runs_along(own)).map(|(role, _)| role).collect::<Vec<_>>()
        };
        let role =
            |dimension: &String| along(dimension).first().copied().or(Role::of_name(dimension));
        let roles: Vec<_> = variable.dimensions.iter().map(role).collect();
        // A list of points has both its longitude and its latitude along one dimension.
        let is_list = |dimension: &String| {
            [Role::Longitude, Role::Latitude].iter().all(|role| along(dimension).contains(role))
        };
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
        let side = |place: usize| self.variable.shape[self.space[place]];
        if self.is_points() {
            checked_points(side(0))
        } else {
            checked_shape([side(0), side(1)])
        }
    }

    pub fn coordinate(&self, wanted: Role) -> Option<&'a Variable> {
        let is_flat = |coordinate: &Variable| {
            self.space
                .iter()
                .all(|&axis| !coordinate.dimensions.contains(&self.variable.dimensions[axis]))
        };
        let mut found =
            self.coordinates.iter().filter(|(role, own)| *role == wanted && is_flat(own));
        found.next().map(|(_, coordinate)| *coordinate)
    }

    /// `values` are laid out as `coordinate` is, less any last dimension of bounds or letters.
    pub fn series(&self, coordinate: &Variable, values: Vec<f64>) -> Series {
        let mut strides = vec![0; self.variable.shape.len()];
        let mut stride = 1;
        for (dimension, side) in coordinate.dimensions.iter().zip(&coordinate.shape).rev() {
            if let Some(place) = self.variable.dimensions.iter().position(|own| own == dimension) {
                strides[place] = stride;
                stride = side.saturating_mul(stride);
            }
        }
        Series { values, strides }
    }

    /// The values of the coordinate with this role, or else a count from `first` along its dimension.
    fn values_or_count(&self, role: Role, first: u64) -> Result<Option<Series>> {
        if let Some(coordinate) = self.coordinate(role).filter(|found| found.is_numeric()) {
            return Ok(Some(self.series(coordinate, self.contents.numbers(coordinate)?)));
        }
        let has_role =
            |place: &usize| self.roles[*place] == Some(role) && !self.space.contains(place);
        Ok((0..self.roles.len()).find(has_role).map(|place| Series {
            values: (first..first + self.variable.shape[place]).map(|index| index as f64).collect(),
            strides: (0..self.roles.len()).map(|own| u64::from(own == place)).collect(),
        }))
    }

    pub fn members(&self) -> Result<Option<Series>> {
        self.values_or_count(Role::Member, 0)
    }

    /// A threshold or a percentile is chosen as a level is. Where a slice has both, the one that
    /// varies is its level, and if both vary, its name has both.
    pub fn levels(&self) -> Result<impl Fn(&[u64]) -> Option<Level>> {
        let mut axes = Vec::new();
        for role in [Role::Level, Role::Threshold] {
            let units = self.coordinate(role).map(Variable::units).unwrap_or_default();
            let (factor, unit) = match (hectopascals(&units.to_lowercase()), metres(&units)) {
                (Some(factor), _) if role == Role::Level => (factor, "hPa".to_owned()),
                (_, Some(factor)) if role == Role::Level => (factor, "m".to_owned()),
                _ => (1.0, units),
            };
            axes.extend(self.values_or_count(role, 1)?.map(|series| (series, factor, unit)));
        }
        match axes.iter().any(|(series, ..)| series.values.len() > 1) {
            true => axes.retain(|(series, ..)| series.values.len() > 1),
            false => axes.truncate(1),
        }
        Ok(move |place: &[u64]| {
            let own = axes.iter().filter_map(|(series, factor, unit)| {
                Some(Level::new(factor * series.at(place)?, unit))
            });
            own.reduce(|first, next| Level {
                name: format!("{}, {}", first.name, next.name),
                ..next
            })
        })
    }

    /// The count of slices.
    pub fn count(&self) -> u64 {
        let others = (0..self.roles.len()).filter(|axis| !self.space.contains(axis));
        others.fold(1, |count, axis| count.saturating_mul(self.variable.shape[axis]))
    }

    /// Where slice number `index` starts. The last dimension runs fastest.
    pub fn place(&self, mut index: u64) -> Vec<u64> {
        let mut place = vec![0; self.roles.len()];
        for axis in (0..place.len()).rev().filter(|axis| !self.space.contains(axis)) {
            let side = self.variable.shape[axis];
            (place[axis], index) = (index % side, index / side);
        }
        place
    }
}

/// Those of its dimensions, those that it names, and the times and places that it takes for granted.
fn coordinates<'a>(contents: &'a Contents, variable: &'a Variable) -> Vec<(Role, &'a Variable)> {
    let own = variable.dimensions.iter().filter_map(|name| contents.find(name, variable));
    let declared: Vec<_> = own.chain(contents.named_by("coordinates", variable)).collect();
    let is_implied = |other: &&Variable| {
        let is_in_scope =
            || contents.find(&other.name, variable).is_some_and(|found| found.path == other.path);
        let is_scalar_member = other.shape.is_empty() && other.name == "realization";
        let role = Role::of_variable(other);
        (is_scalar_member
            || !matches!(role, None | Some(Role::Level | Role::Threshold | Role::Member)))
            && is_in_scope()
    };
    let fits = |other: &&Variable| {
        let fits = |(name, side): (&String, &u64)| {
            let mut own = variable.dimensions.iter().zip(&variable.shape);
            *side == 1 || own.any(|own| own == (name, side))
        };
        other.path != variable.path && other.dimensions.iter().zip(&other.shape).all(fits)
    };
    let implied = contents.variables.iter().filter(fits).filter(is_implied);
    let all = declared.into_iter().filter(fits).chain(implied);
    all.filter_map(|other| Some((Role::of_variable(other)?, other))).collect()
}

fn plane(
    variable: &Variable,
    roles: &[Option<Role>],
    coordinates: &[(Role, &Variable)],
) -> Option<[usize; 2]> {
    let along = |axis| roles.iter().position(|role| role.and_then(Role::axis) == Some(axis));
    if let (Some(x), Some(y)) = (along(0), along(1)) {
        return Some([x, y]);
    }
    let latitude =
        coordinates.iter().find(|(role, own)| *role == Role::Latitude && own.shape.len() > 1);
    let is_space = |&axis: &usize| {
        let is_spanned =
            latitude.is_none_or(|(_, own)| own.dimensions.contains(&variable.dimensions[axis]));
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
