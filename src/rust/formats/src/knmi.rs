//! Reads the HDF5 image format of the Royal Netherlands Meteorological Institute (KNMI).
//!
//! Each group `image1`, `image2` and so on holds one 2-D image, which is listed as one slice. In
//! this file, `about` holds the attributes of an image, and `place` those of the file's grid.

use crate::error::{Error, Result};
use crate::field::Coding;
use crate::grid::{axis, in_metres, proj_string, Grid};
use crate::hdf5::{image_shape, numbered_groups, Attributes, Image, Images};
use crate::slice::{Reader, Slice, Times};
use crate::time;
use hdf5_reader::Hdf5File;

const MONTHS: [&str; 12] =
    ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"];

pub fn is_knmi(file: &Hdf5File) -> bool {
    file.group("overview").is_ok()
        && ["image1", "scan1"].iter().any(|name| file.group(name).is_ok())
}

pub fn open(file: Hdf5File) -> Result<Box<dyn Reader>> {
    let groups = numbered_groups(&file.root_group()?, "image")?;
    if groups.is_empty() {
        return Err(Error::foreign("is a radar's polar volume"));
    }
    let place = Attributes::of(&file, &["geographic", "geographic/map_projection"])?;
    let (mut slices, mut images) = (Vec::new(), Vec::new());
    for group in groups {
        let about = Attributes::of(&file, &[&group, &format!("{group}/calibration"), "overview"])?;
        let path = format!("{group}/image_data");
        let parameter = about.text("image_geo_parameter").unwrap_or(group);
        let (name, unit) = parameter.split_once("_[").unwrap_or((&parameter, ""));
        let units = match unit.trim_end_matches(']') {
            "" => None,
            "DBZ" => Some("dBZ".to_owned()),
            other => Some(other.to_lowercase()),
        };
        let shape = image_shape(&file.dataset(&path)?);
        slices.push(Slice {
            names: vec![name.into(), parameter.clone(), "image_data".into(), format!("//{path}")],
            times: times(&about, units.as_deref() == Some("mm")),
            units,
            grid: "polar stereographic".into(),
            grid_number: slices.len(),
            revision: u8::from(has_no_echo(&about)),
            ..Slice::blank(shape.clone())
        });
        let grid = shape.and_then(|shape| grid(&place, shape));
        images.push(Image { path, coding: coding(&about)?, grid });
    }
    Images::reader(file, slices, images)
}

/// Returns the times of an image. Each image of a nowcast has a separate valid time, and the start
/// of the product is the start of the run.
fn times(about: &Attributes, is_amount: bool) -> Times {
    let moment = |name: &str| {
        let text = about.text(name)?.to_ascii_uppercase();
        let (date, clock) = text.split_once(';')?;
        let [day, month, year] = date.split('-').collect::<Vec<_>>()[..] else { return None };
        let month = 1 + MONTHS.iter().position(|name| *name == month)?;
        time::parse(&format!("{year}-{month}-{day} {clock}"), false)
    };
    let [start, end, valid] =
        ["product_datetime_start", "product_datetime_end", "image_datetime_valid"].map(moment);
    let is_nowcast = valid.is_some() && about.number("number_image_groups") > Some(1.0);
    let mut times = match is_amount {
        true => Times::summed(start.filter(|_| !is_nowcast), valid.or(end)),
        false => Times::instant(valid.or(end)),
    };
    times.reference = start.filter(|_| is_nowcast);
    times
}

/// Reads how an image's stored numbers become values, from a formula like `GEO=0.5*PV+-32.0`.
fn coding(about: &Attributes) -> Result<Coding> {
    let formula = about.text("calibration_formulas").unwrap_or_default().replace(' ', "");
    let parse = || {
        let (scale, offset) = formula.strip_prefix("GEO=")?.split_once("*PV")?;
        let offset = offset.strip_prefix('+').unwrap_or(offset);
        Some((scale.parse().ok()?, if offset.is_empty() { 0.0 } else { offset.parse().ok()? }))
    };
    let (scale, offset) = parse()
        .ok_or_else(|| Error(format!("has a calibration that is not linear, \"{formula}\"")))?;
    let mut coding = Coding::packed(scale, offset);
    coding.missing.extend(about.number("calibration_out_of_image"));
    coding.missing.extend(about.number("calibration_missing_data").filter(|_| !has_no_echo(about)));
    Ok(coding)
}

/// Returns whether the image's code for "missing" stands for a cell that the radars saw and found
/// dry. KNMI's composites use 0 for that, and another code for what is out of range.
fn has_no_echo(about: &Attributes) -> bool {
    about.number("calibration_missing_data") == Some(0.0)
        && about.number("calibration_out_of_image") != Some(0.0)
}

/// Returns the grid of an image. The file's offsets count pixels from the projection's origin to
/// the image's upper left corner, and a pixel's size is in kilometres.
fn grid(place: &Attributes, shape: [usize; 2]) -> Result<Grid> {
    let Some(crs) = place.text("projection_proj4_params") else { return Ok(Grid::Bare(shape)) };
    let crs = in_metres(proj_string(&crs));
    let words = crs.split_whitespace().filter(|word| !word.starts_with("+units="));
    let centers = |offset: &str, size: &str, count: usize| -> Result<Vec<f64>> {
        let step = 1000.0 * place.required(size)?;
        Ok(axis::regular((place.required(offset)? + 0.5) * step, step, count))
    };
    let x = centers("geo_column_offset", "geo_pixel_size_x", shape[0])?;
    let y = centers("geo_row_offset", "geo_pixel_size_y", shape[1])?;
    Grid::on_axes([x, y], &words.collect::<Vec<_>>().join(" "))
}
