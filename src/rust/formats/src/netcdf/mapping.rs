//! Turns NetCDF's grid mappings (CF conventions, appendix F) into PROJ strings.
//!
//! A *grid mapping* is a variable whose attributes describe a projection: by CF's parameters, by a
//! PROJ string or by well-known text (WKT).

use super::variable::Attributes;
use crate::grid::axis::turn;
use crate::grid::{proj_string, rotated_pole, LON_LAT};

/// A projection, as the PROJ string `crs` and as a `kind` of grid in words.
pub struct Mapping {
    pub crs: String,
    pub kind: &'static str,
    /// Whether the file gives the figure of the Earth, without which the cells' places are a guess.
    pub is_complete: bool,
}

/// Reads the `attributes` of a grid mapping. `unit` is the metres in one unit of the axes, in which
/// the false origin is given too.
pub fn read(attributes: &Attributes, unit: f64) -> Option<Mapping> {
    // A text that nests too deeply would overflow the parser's stack.
    let wkt = ["crs_wkt", "spatial_ref"].iter().find_map(|name| attributes.text(name));
    let wkt = wkt.filter(|text| text.matches(['[', '(']).count() < 200);
    let by_parameters = by_parameters(attributes, unit);
    // CF has no name for Web Mercator, which puts the ellipsoid's latitudes on a sphere.
    let words = wkt.as_deref().unwrap_or("").to_lowercase().replace(['_', '-'], " ");
    if ["pseudo mercator", "auxiliary sphere"].iter().any(|name| words.contains(name)) {
        let crs = "+proj=merc +lon_0=0 +a=6378137 +b=6378137".to_owned();
        return Some(Mapping { crs, kind: "Mercator", is_complete: true });
    }
    if by_parameters.as_ref().is_some_and(|mapping| mapping.is_complete) {
        return by_parameters;
    }
    let by_wkt = || projected(&proj4wkt::wkt_to_projstring(wkt.as_ref()?).ok()?);
    by_proj_string(attributes).or_else(by_wkt).or(by_parameters)
}

/// Reads a PROJ string or an EPSG code from any of the attributes in which producers put one.
pub fn by_proj_string(attributes: &Attributes) -> Option<Mapping> {
    let names = [
        "proj4",
        "proj4_params",
        "proj4text",
        "proj4string",
        "proj4_string",
        "projection",
        "gdal_projection",
    ];
    names.iter().find_map(|name| projected(proj_string(&attributes.text(name)?)))
}

/// Makes a mapping of a PROJ string. Returns `None` for any other text, and for a rotated pole.
fn projected(text: &str) -> Option<Mapping> {
    // The string's unit is dropped, because the caller converts the axes to metres.
    let is_unit = |word: &str| word.starts_with("+units=") || word.starts_with("+to_meter=");
    let words: Vec<_> = text.split_whitespace().filter(|word| !is_unit(word)).collect();
    let mapping = Mapping { crs: words.join(" "), kind: "projected", is_complete: true };
    (text.starts_with("+proj=") && !text.contains("ob_tran")).then_some(mapping)
}

/// Builds a mapping from `grid_mapping_name` and the parameters that CF defines for it.
fn by_parameters(attributes: &Attributes, unit: f64) -> Option<Mapping> {
    let any = |names: &[&str]| names.iter().find_map(|name| attributes.number(name));
    let parallels = attributes.numbers("standard_parallel");
    let latitude = any(&["latitude_of_projection_origin"]);
    let scale = any(&["scale_factor_at_projection_origin", "scale_factor_at_central_meridian"]);
    let true_scale = match parallels.first() {
        Some(parallel) => format!("+lat_ts={parallel}"),
        None => format!("+k={}", scale.unwrap_or(1.0)),
    };
    let cone = || Some(format!("+lat_1={} +lat_2={}", parallels.first()?, parallels.last()?));
    let angular = |crs, kind| Some(Mapping { crs, kind, is_complete: true });
    let (kind, name, parameters) = match attributes.text("grid_mapping_name")?.as_str() {
        "latitude_longitude" => return angular(LON_LAT.to_owned(), "lon-lat"),
        "rotated_latitude_longitude" => {
            let pole = [any(&["grid_north_pole_longitude"])?, any(&["grid_north_pole_latitude"])?];
            let spin = any(&["north_pole_grid_longitude"]).unwrap_or(0.0);
            return angular(rotated_pole(pole, spin), "rotated lon-lat");
        }
        "lambert_conformal_conic" => ("Lambert conformal", "lcc", cone()?),
        "albers_conical_equal_area" => ("Albers", "aea", cone()?),
        "polar_stereographic" => ("polar stereographic", "stere", true_scale),
        "stereographic" => ("stereographic", "stere", true_scale),
        "mercator" => ("Mercator", "merc", true_scale),
        "transverse_mercator" => ("transverse Mercator", "tmerc", true_scale),
        "lambert_azimuthal_equal_area" => ("Lambert azimuthal", "laea", String::new()),
        "azimuthal_equidistant" => ("azimuthal equidistant", "aeqd", String::new()),
        "geostationary" => {
            let sweep = attributes.text("sweep_angle_axis").unwrap_or("y".into());
            let height = any(&["perspective_point_height"])?;
            ("geostationary", "geos", format!("+h={height} +sweep={sweep}"))
        }
        _ => return None,
    };
    let meridian = turn(
        any(&[
            "longitude_of_central_meridian",
            "straight_vertical_longitude_from_pole",
            "longitude_of_projection_origin",
        ])? + any(&["longitude_of_prime_meridian"]).unwrap_or(0.0),
    );
    // PROJ itself leaves out the pole, which the standard parallel implies.
    let implied = parallels.first().map(|&parallel| match name {
        "lcc" => parallel,
        "stere" => 90f64.copysign(parallel),
        _ => 0.0,
    });
    let latitude = latitude.or(implied).unwrap_or(0.0);
    let [east, north] =
        ["false_easting", "false_northing"].map(|name| unit * any(&[name]).unwrap_or(0.0));
    let origin = format!("+lat_0={latitude} +lon_0={meridian} +x_0={east} +y_0={north}");
    let earth = earth(attributes);
    let crs = format!(
        "+proj={name} {origin} {parameters} {}",
        earth.as_deref().unwrap_or("+ellps=WGS84")
    );
    Some(Mapping { crs, kind, is_complete: earth.is_some() })
}

/// Returns the figure of the Earth as PROJ parameters. A size below 10,000 is in kilometres.
fn earth(attributes: &Attributes) -> Option<String> {
    let metres =
        |name: &str| attributes.number(name).map(|size| if size < 1e4 { 1e3 * size } else { size });
    let major = metres("semi_major_axis").or(metres("earth_radius"))?;
    let flattening = attributes.number("inverse_flattening").filter(|inverse| *inverse > 0.0);
    let minor = metres("semi_minor_axis").or(flattening.map(|inverse| major - major / inverse));
    Some(format!("+a={major} +b={}", minor.unwrap_or(major)))
}
