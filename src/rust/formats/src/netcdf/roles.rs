//! Tells what a NetCDF coordinate measures, by its attributes (CF conventions, chapter 4) or
//! failing those by its name.
//!
//! A *coordinate* is a variable that labels the dimensions of others.

use super::variable::Variable;
use crate::time;

/// The quantity that a coordinate or a dimension measures.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Longitude,
    Latitude,
    X,
    Y,
    Time,
    /// The start of an accumulation.
    Start,
    /// The start of the model's run.
    Reference,
    /// The time since the start of the model's run.
    Lead,
    VerticalLevel,
    /// The threshold of a probability, or the rank of a percentile.
    Threshold,
    Member,
}

impl Role {
    /// Returns 0 for a role that runs from west to east, and 1 for one from south to north.
    pub fn axis(self) -> Option<usize> {
        match self {
            Self::Longitude | Self::X => Some(0),
            Self::Latitude | Self::Y => Some(1),
            _ => None,
        }
    }

    /// Returns a variable's role by the first of these that tells: its standard name, its units,
    /// its attribute `axis` and its name.
    pub fn of_variable(variable: &Variable) -> Option<Self> {
        let text = |name| variable.attributes.text(name).unwrap_or_default().to_lowercase();
        let (units, by_name) = (text("units"), Self::of_name(&variable.name));
        let is_date = units.contains(" since ");
        let is_threshold = variable.attributes.get("spp__relative_to_threshold").is_some();
        let is_axis = variable.dimensions == [variable.name.clone()];
        let by_standard = match text("standard_name").as_str() {
            _ if is_threshold || by_name == Some(Self::Threshold) => Some(Self::Threshold),
            "longitude" => Some(Self::Longitude),
            "latitude" => Some(Self::Latitude),
            "projection_x_coordinate" | "projection_x_angular_coordinate" | "grid_longitude" => {
                Some(Self::X)
            }
            "projection_y_coordinate" | "projection_y_angular_coordinate" | "grid_latitude" => {
                Some(Self::Y)
            }
            "forecast_reference_time" => Some(Self::Reference),
            "forecast_period" => Some(Self::Lead),
            "realization" => Some(Self::Member),
            "air_pressure" | "height" | "altitude" | "depth" | "model_level_number" => {
                Some(Self::VerticalLevel)
            }
            _ => None,
        };
        let direction =
            units.strip_prefix("degree").map(|rest| rest.trim_start_matches(['s', '_', ' ']));
        let by_units = match direction {
            // Some producers give the axes of a rotated grid the units of true longitude and
            // latitude.
            _ if matches!(by_name, Some(Self::X | Self::Y)) && variable.name.starts_with('r') => {
                by_name
            }
            Some("east" | "e") => Some(Self::Longitude),
            Some("north" | "n") => Some(Self::Latitude),
            _ if is_date && matches!(by_name, Some(Self::Start | Self::Reference)) => by_name,
            _ if is_date => Some(Self::Time),
            _ if time::unit(&units).is_some() && (is_axis || by_name == Some(Self::Time)) => {
                Some(Self::Lead)
            }
            _ if hectopascals(&units).is_some() || !text("positive").is_empty() => {
                Some(Self::VerticalLevel)
            }
            _ => None,
        };
        let by_axis = match text("axis").as_str() {
            "x" => by_name.filter(|role| role.axis() == Some(0)).or(Some(Self::X)),
            "y" => by_name.filter(|role| role.axis() == Some(1)).or(Some(Self::Y)),
            "z" => Some(Self::VerticalLevel),
            "e" => Some(Self::Member),
            _ => None,
        };
        by_standard.or(by_units).or(by_axis).or(by_name)
    }

    /// Guesses the role of a variable or of a dimension from its name alone.
    pub fn of_name(name: &str) -> Option<Self> {
        let name = name.to_lowercase();
        // Tools number the dimensions that they would otherwise give one name.
        let name = name.trim_end_matches(|last: char| last.is_ascii_digit() || last == '_');
        Some(match name.trim_end_matches("_stag") {
            "lon" | "long" | "longitude" | "lons" | "nav_lon" | "xlong" | "xlong_u" | "xlong_v"
            | "clon" | "loncell" => Self::Longitude,
            "lat" | "latitude" | "lats" | "nav_lat" | "xlat" | "xlat_u" | "xlat_v" | "clat"
            | "latcell" => Self::Latitude,
            "x" | "xc" | "nx" | "rlon" | "west_east" | "easting" | "chx" => Self::X,
            "y" | "yc" | "ny" | "rlat" | "south_north" | "northing" | "chy" => Self::Y,
            "time" | "times" | "valid_time" | "xtime" => Self::Time,
            "start_time" => Self::Start,
            "reftime"
            | "reference_time"
            | "forecast_reference_time"
            | "init_time"
            | "base_time"
            | "analysis_time" => Self::Reference,
            "step"
            | "lead"
            | "lead_time"
            | "leadtime"
            | "forecast_period"
            | "prediction_timedelta"
            | "timedelta"
            | "forecast_hour"
            | "fhour"
            | "fhr" => Self::Lead,
            "threshold" | "percentile" | "quantile" => Self::Threshold,
            "z"
            | "lev"
            | "level"
            | "levels"
            | "plev"
            | "pressure"
            | "pressure_level"
            | "isobaric"
            | "isobaricinhpa"
            | "height"
            | "heightaboveground"
            | "height_above_ground"
            | "altitude"
            | "depth"
            | "hybrid"
            | "bottom_top"
            | "soil_layers" => Self::VerticalLevel,
            "member" | "members" | "number" | "realization" | "realisation" | "ens"
            | "ensemble" | "ens_number" | "ens_member" | "ensemble_member" | "epsd" => Self::Member,
            _ => return None,
        })
    }
}

/// Returns the hectopascals in one of these `units`, which must be in lower case.
pub fn hectopascals(units: &str) -> Option<f64> {
    match units {
        "pa" => Some(0.01),
        "hpa" | "mb" | "mbar" | "millibar" | "millibars" => Some(1.0),
        "kpa" => Some(10.0),
        _ => None,
    }
}

/// Returns the metres in one of these `units`.
pub fn metres(units: &str) -> Option<f64> {
    match units {
        "m" | "meter" | "meters" | "metre" | "metres" => Some(1.0),
        "km" | "kilometer" | "kilometers" | "kilometre" | "kilometres" => Some(1000.0),
        "ft" | "feet" => Some(0.3048),
        "us_survey_foot" => Some(1200.0 / 3937.0),
        _ => None,
    }
}
