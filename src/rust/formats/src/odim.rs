//! Composites and images in the OPERA Data Information Model for HDF5.

use crate::error::{Error, Result};
use crate::field::Coding;
use crate::grid::{axis, Grid, Projection, LON_LAT};
use crate::hdf5::{image_shape, numbered_groups, Attributes, Image, Images};
use crate::limits::check_slice_count;
use crate::slice::{Level, Reader, Slice, Times};
use crate::time;
use hdf5_reader::Hdf5File;
use std::collections::HashMap;

/// The lowest reflectivity in ODIM's usual scale, in dBZ.
const WEAKEST_ECHO: f64 = -32.0;

/// Quantities that describe an echo, and so have no value where there is none.
const OF_ECHOES: [&str; 8] = ["VRAD", "WRAD", "WND", "ZDR", "LDR", "RHOHV", "PHIDP", "KDP"];

pub fn is_odim(file: &Hdf5File) -> Result<bool> {
    Ok(Attributes::of(file, &["what"])?.text("object").is_some())
}

pub fn open(file: Hdf5File) -> Result<Box<dyn Reader>> {
    let root = Attributes::of(&file, &["what"])?;
    let object = root.text("object").unwrap_or_default();
    if !["COMP", "IMAGE", "CVOL"].contains(&object.as_str()) {
        let kind = match object.as_str() {
            "PVOL" | "SCAN" | "AZIM" | "ELEV" | "RAY" => "a radar's polar volume or scan",
            _ => "a profile, a section or a picture",
        };
        return Err(Error::foreign(format_args!("is {kind} (ODIM {object})")));
    }
    let (mut slices, mut images, mut ends) = (Vec::new(), Vec::new(), Vec::new());
    for dataset in numbered_groups(&file.root_group()?, "dataset")? {
        for data in numbered_groups(&file.group(&dataset)?, "data")? {
            let nearest = |group: &str| {
                let own = format!("{dataset}/{data}/{group}");
                Attributes::of(&file, &[&own, &format!("{dataset}/{group}"), group])
            };
            let (what, place) = (nearest("what")?, nearest("where")?);
            let path = format!("{dataset}/{data}/data");
            let quantity = what.text("quantity").unwrap_or_else(|| path.clone());
            let shape = image_shape(&file.dataset(&path)?);
            slices.push(Slice {
                names: vec![quantity.clone(), format!("//{path}")],
                units: units(&quantity).map(str::to_owned),
                times: times(&quantity, &what),
                level: level(&what),
                description: description(&quantity).into(),
                grid: if is_lon_lat(&place) { "lon-lat" } else { "projected" }.into(),
                grid_number: slices.len(),
                ..Slice::blank(shape.clone())
            });
            let grid = shape.and_then(|shape| grid(&place, shape));
            images.push(Image { path, coding: coding(&quantity, &what), grid });
            ends.push(moment(&what, "end"));
            check_slice_count(slices.len() as u64)?;
        }
    }
    time_each_step(&mut slices, &ends);
    Images::reader(file, slices, images)
}

/// The steps of a series share the file's nominal time, and only their ends tell them apart.
fn time_each_step(slices: &mut [Slice], ends: &[Option<f64>]) {
    let mut series = HashMap::<_, Vec<usize>>::new();
    for (index, slice) in slices.iter().enumerate() {
        let level = slice.level.as_ref().map(|level| level.name.clone());
        series.entry((slice.names[0].clone(), level)).or_default().push(index);
    }
    for steps in series.values().filter(|steps| steps.iter().any(|&i| ends[i] != ends[steps[0]])) {
        for &step in steps {
            slices[step].times.valid = ends[step].or(slices[step].times.valid);
        }
    }
}

fn units(quantity: &str) -> Option<&'static str> {
    match quantity {
        "ACRR" => Some("mm"),
        "RATE" | "URATE" => Some("mm/h"),
        "TH" | "TV" => Some("dBZ"),
        _ if quantity.starts_with("DBZ") => Some("dBZ"),
        "HGHT" => Some("km"),
        "VIL" => Some("kg m-2"),
        "VRAD" | "VRADH" | "VRADV" | "UWND" | "VWND" => Some("m s-1"),
        _ => None,
    }
}

fn description(quantity: &str) -> &'static str {
    match quantity {
        "ACRR" | "RATE" | "URATE" => "precipitation",
        "HGHT" => "height",
        _ => "",
    }
}

fn moment(what: &Attributes, prefix: &str) -> Option<f64> {
    let [date, clock] = ["date", "time"].map(|part| what.text(&format!("{prefix}{part}")));
    time::parse(&format!("{} {}", date?, clock?), false)
}

/// Only an accumulation has a period. The start and the end of the others are those of the scans.
fn times(quantity: &str, what: &Attributes) -> Times {
    let moment = |prefix| moment(what, prefix);
    match quantity {
        "ACRR" => Times::summed(moment("start"), moment("end").or(moment(""))),
        _ => Times::instant(moment("").or(moment("end"))),
    }
}

fn level(what: &Attributes) -> Option<Level> {
    let is_at_height = matches!(what.text("product")?.as_str(), "CAPPI" | "PCAPPI");
    what.number("prodpar").filter(|_| is_at_height).map(|height| Level::new(height, "m"))
}

fn coding(quantity: &str, what: &Attributes) -> Coding {
    let offset = what.number("offset").unwrap_or(0.0);
    let mut coding = Coding::packed(what.number("gain").unwrap_or(1.0), offset);
    let nothing = match units(quantity) {
        Some("dBZ") => offset.min(WEAKEST_ECHO),
        _ if OF_ECHOES.iter().any(|name| quantity.contains(name)) => f64::NAN,
        _ => 0.0,
    };
    coding.missing.extend(what.number("nodata"));
    coding.absence = what.number("undetect").map(|code| [code, nothing]);
    coding
}

fn is_lon_lat(place: &Attributes) -> bool {
    let crs = place.text("projdef").unwrap_or_default();
    ["+proj=longlat", "+proj=lonlat", "+proj=latlon"].iter().any(|name| crs.contains(name))
}

/// The corners are the outer ones of the corner cells, and the north row comes first.
fn grid(place: &Attributes, [columns, rows]: [usize; 2]) -> Result<Grid> {
    let Some(crs) = place.text("projdef") else { return Ok(Grid::Bare([columns, rows])) };
    let is_lon_lat = is_lon_lat(place);
    let crs = if is_lon_lat { LON_LAT } else { &crs };
    let projection = Projection::new(crs)?;
    let corner = |name: &str| {
        let point = [place.number(&format!("{name}_lon"))?, place.number(&format!("{name}_lat"))?];
        projection.project(point)
    };
    let opposite = corner("UL").zip(corner("LR")).or_else(|| {
        let ([west, south], [east, north]) = corner("LL").zip(corner("UR"))?;
        Some(([west, north], [east, south]))
    });
    let ([west, north], [east, south]) = opposite.ok_or(Error("lacks its corners".into()))?;
    let east = if is_lon_lat && east <= west { east + 360.0 } else { east };
    let spans = [east - west, north - south];
    let mut steps = [spans[0] / columns as f64, spans[1] / rows as f64];
    // The scales are exact, where they are in the projection's unit.
    for (step, name) in steps.iter_mut().zip(["xscale", "yscale"]) {
        let scale = place.number(name).filter(|scale| (scale / *step - 1.0).abs() < 0.05);
        *step = scale.filter(|_| !is_lon_lat).unwrap_or(*step);
    }
    // Placing the middle also serves producers who give the centers of the corner cells.
    let around = |middle: f64, step: f64, count: usize| {
        axis::regular(middle - step * (count - 1) as f64 / 2.0, step, count)
    };
    let x = around((west + east) / 2.0, steps[0], columns);
    Grid::on_axes([x, around((north + south) / 2.0, -steps[1], rows)], crs)
}
