//! Reads radar composites and images in ODIM, the OPERA Data Information Model for HDF5.
//!
//! Each group `datasetN/dataM` holds one 2-D image, which is listed as one slice. Its attributes
//! are in groups named `what` (the quantity, times and coding) and `where` (the grid, called
//! `place` here), and the innermost such group wins. The *nominal* time is the time of the whole
//! file. A *series* is the images of one quantity and vertical level, and each image is a *step* of
//! it.

use crate::error::{Error, Result};
use crate::field::Coding;
use crate::grid::{axis, proj_string, Grid, Projection, LON_LAT};
use crate::hdf5::{image_shape, numbered_groups, Attributes, Image, Images};
use crate::limits::check_slice_count;
use crate::slice::{Reader, Slice, Times, VerticalLevel};
use crate::time::{self, MINUTE};
use hdf5_reader::Hdf5File;
use std::collections::HashMap;

/// The lowest reflectivity in ODIM's usual scale, in dBZ.
const WEAKEST_ECHO: f64 = -32.0;

/// The quantities that describe an echo, and so have no value where no echo was detected.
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
    let (datasets, version) = (numbered_groups(&file.root_group()?, "dataset")?, version(&file)?);
    let has_old_images = !numbered_groups(&file.root_group()?, "image")?.is_empty();
    if datasets.is_empty() && (has_old_images || version.is_some_and(|[major, _]| major < 2)) {
        return Err(Error::foreign("is a radar image in the HDF5 format from before ODIM 2"));
    }
    let (mut slices, mut images, mut spans) = (Vec::new(), Vec::new(), Vec::new());
    for dataset in datasets {
        for data in numbered_groups(&file.group(&dataset)?, "data")? {
            let nearest = |group: &str| {
                let innermost = format!("{dataset}/{data}/{group}");
                Attributes::of(&file, &[&innermost, &format!("{dataset}/{group}"), group])
            };
            let (what, place) = (nearest("what")?, nearest("where")?);
            let path = format!("{dataset}/{data}/data");
            let quantity = what.text("quantity").unwrap_or_else(|| path.clone());
            let shape = image_shape(&file.dataset(&path)?);
            slices.push(Slice {
                names: vec![quantity.clone(), format!("//{path}")],
                units: units(&quantity, version).map(str::to_owned),
                times: times(&quantity, &what),
                vertical_level: vertical_level(&what),
                description: description(&quantity).into(),
                grid: if is_lon_lat(&place) { "lon-lat" } else { "projected" }.into(),
                grid_number: slices.len(),
                revision: u8::from(projection(&place).is_some_and(|crs| crs.contains("ob_tran"))),
                ..Slice::blank(shape.clone())
            });
            let grid = shape.and_then(|shape| grid(&place, shape));
            images.push(Image { path, coding: coding(&quantity, &what), grid });
            spans.push([moment(&what, "start"), moment(&what, "end")]);
            check_slice_count(slices.len() as u64)?;
        }
    }
    time_each_step(&mut slices, &spans, moment(&root, ""));
    Images::reader(file, slices, images)
}

/// Returns the version of the data model, from "ODIM_H5/V2_4" or "H5rad 2.4".
fn version(file: &Hdf5File) -> Result<Option<[u32; 2]>> {
    let about = Attributes::of(file, &["/", "what"])?;
    let parse = |name: &str| {
        let text = about.text(name)?;
        let (major, minor) = text.rsplit(['V', ' ']).next()?.split_once(['_', '.'])?;
        Some([major.parse().ok()?, minor.parse().ok()?])
    };
    Ok(parse("Conventions").or_else(|| parse("version")))
}

/// The start and the end of a dataset.
type Span = [Option<f64>; 2];

/// Gives each step of a series its valid time. The steps share the file's `nominal` time, and only
/// their ends tell them apart. In a nowcast, the nominal time is the start of the run.
fn time_each_step(slices: &mut [Slice], spans: &[Span], nominal: Option<f64>) {
    let mut series = HashMap::<_, Vec<usize>>::new();
    for (index, slice) in slices.iter().enumerate() {
        let vertical_level =
            slice.vertical_level.as_ref().map(|vertical_level| vertical_level.name.clone());
        series.entry((slice.names[0].clone(), vertical_level)).or_default().push(index);
    }
    for steps in series.values() {
        let is_nowcast = steps.iter().any(|&step| lies_ahead(&slices[step], spans[step], nominal));
        let ends_differ = steps.iter().any(|&step| spans[step][1] != spans[steps[0]][1]);
        for &step in steps.iter().filter(|_| is_nowcast || ends_differ) {
            let times = &mut slices[step].times;
            times.valid = spans[step][1].or(times.valid);
            times.reference = nominal.filter(|_| is_nowcast && times.valid >= nominal);
        }
    }
}

/// Returns whether a `slice` with this span is a forecast from the `nominal` time. The scans of an
/// observed image begin before that time or just after it, and may end a quarter of an hour later.
fn lies_ahead(slice: &Slice, [start, end]: Span, nominal: Option<f64>) -> bool {
    let [start, end] = [start, end].map(|time| Some((time? - nominal?) / MINUTE));
    let is_amount = slice.times.period.is_some_and(|period| period > 0.0);
    let is_wholly_later = start >= Some(if is_amount { 0.0 } else { 5.0 }) && end >= Some(5.0);
    is_wholly_later || end > Some(15.0) && start.is_none_or(|start| start >= 0.0)
}

fn units(quantity: &str, version: Option<[u32; 2]>) -> Option<&'static str> {
    match quantity {
        "ACRR" => Some("mm"),
        "RATE" | "URATE" => Some("mm/h"),
        "TH" | "TV" => Some("dBZ"),
        _ if quantity.starts_with("DBZ") => Some("dBZ"),
        "HGHT" if version >= Some([2, 4]) => Some("m"),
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

/// Reads the attributes `{prefix}date` and `{prefix}time` as seconds since 1970.
fn moment(what: &Attributes, prefix: &str) -> Option<f64> {
    let [date, clock] = ["date", "time"].map(|part| what.text(&format!("{prefix}{part}")));
    time::parse(&format!("{} {}", date?, clock?), false)
}

/// Returns the times of an image. Only an accumulation has a period: for other quantities, the
/// start and the end only say when the radars scanned.
fn times(quantity: &str, what: &Attributes) -> Times {
    let moment = |prefix| moment(what, prefix);
    match quantity {
        "ACRR" => Times::summed(moment("start"), moment("end").or(moment(""))),
        _ => Times::instant(moment("").or(moment("end"))),
    }
}

/// Returns the height of an image at constant altitude (a CAPPI). Other products have none.
fn vertical_level(what: &Attributes) -> Option<VerticalLevel> {
    let is_at_height = matches!(what.text("product")?.as_str(), "CAPPI" | "PCAPPI");
    what.number("prodpar").filter(|_| is_at_height).map(|height| VerticalLevel::new(height, "m"))
}

/// Reads how stored numbers become values. The code `undetect` becomes the weakest echo for a
/// reflectivity, NaN for a quantity that describes an echo, and 0 for any other.
fn coding(quantity: &str, what: &Attributes) -> Coding {
    let offset = what.number("offset").unwrap_or(0.0);
    let mut coding = Coding::packed(what.number("gain").unwrap_or(1.0), offset);
    let nothing = match units(quantity, None) {
        Some("dBZ") => offset.min(WEAKEST_ECHO),
        _ if OF_ECHOES.iter().any(|name| quantity.contains(name)) => f64::NAN,
        _ => 0.0,
    };
    coding.missing.extend(what.number("nodata"));
    coding.absence = what.number("undetect").map(|code| [code, nothing]);
    coding
}

/// Returns the PROJ string of an image.
fn projection(place: &Attributes) -> Option<String> {
    let crs = proj_string(&place.text("projdef")?).to_owned();
    if ["+proj=longlat", "+proj=lonlat", "+proj=latlon"].iter().any(|name| crs.contains(name)) {
        return Some(LON_LAT.to_owned());
    }
    // The axes about a rotated pole are taken in degrees, whereas `eqc` would have them in metres.
    let is_rotated = crs.contains("+proj=ob_tran") && crs.contains("+o_proj=eqc");
    let is_angle = |word: &&str| {
        ["+o_lat_p=", "+o_lon_p=", "+lon_0="].iter().any(|name| word.starts_with(name))
    };
    let angles = crs.split_whitespace().filter(is_angle).collect::<Vec<_>>().join(" ");
    Some(if is_rotated { format!("+proj=ob_tran +o_proj=longlat {angles}") } else { crs })
}

fn is_lon_lat(place: &Attributes) -> bool {
    projection(place).is_some_and(|crs| crs == LON_LAT)
}

/// Returns the western, eastern, southern and northern edge of an image of this `shape`. Either
/// pair of opposite corners gives them, and the two pairs must agree.
fn edges(place: &Attributes, crs: &str, shape: [usize; 2]) -> Result<[f64; 4]> {
    let projection = Projection::new(crs)?;
    let corner = |name: &str| {
        let point = [place.number(&format!("{name}_lon"))?, place.number(&format!("{name}_lat"))?];
        projection.project(point)
    };
    let between = |left: &str, right: &str| {
        let ([west, left_y], [east, right_y]) = (corner(left)?, corner(right)?);
        let east = if crs == LON_LAT && east <= west { east + 360.0 } else { east };
        Some(if left == "UL" {
            [west, east, right_y, left_y]
        } else {
            [west, east, left_y, right_y]
        })
    };
    let (falling, rising) = (between("UL", "LR"), between("LL", "UR"));
    let edges = falling.or(rising).ok_or(Error("lacks its corners".into()))?;
    let others = rising.unwrap_or(edges);
    let is_sound = |axis: usize| {
        let span = edges[2 * axis + 1] - edges[2 * axis];
        // Producers round their corners, and some mix the centers of cells with their edges.
        let slack = span * f64::max(0.02, 2.0 / shape[axis] as f64);
        let agrees = |edge: usize| (edges[edge] - others[edge]).abs() <= slack;
        span > 0.0 && agrees(2 * axis) && agrees(2 * axis + 1)
    };
    match is_sound(0) && is_sound(1) {
        true => Ok(edges),
        false => Err(Error(
            "has corners that contradict each other or their names, such as an upper left one \
             that is not north of the lower left one"
                .into(),
        )),
    }
}

/// Returns the grid of an image. ODIM gives the outer corners of the corner cells, and stores the
/// north row first.
fn grid(place: &Attributes, [columns, rows]: [usize; 2]) -> Result<Grid> {
    let Some(crs) = projection(place) else { return Ok(Grid::Bare([columns, rows])) };
    let is_lon_lat = crs == LON_LAT;
    let [west, east, south, north] = edges(place, &crs, [columns, rows])?;
    let spans = [east - west, north - south];
    let mut steps = [spans[0] / columns as f64, spans[1] / rows as f64];
    // The stated cell sizes are exact, so they are preferred if they are in the projection's unit.
    for (step, name) in steps.iter_mut().zip(["xscale", "yscale"]) {
        let scale = place.number(name).filter(|scale| (scale / *step - 1.0).abs() < 0.05);
        *step = scale.filter(|_| !is_lon_lat).unwrap_or(*step);
    }
    // Placing the middle also serves producers who give the centers of the corner cells.
    let around = |middle: f64, step: f64, count: usize| {
        axis::regular(middle - step * (count - 1) as f64 / 2.0, step, count)
    };
    let x = around((west + east) / 2.0, steps[0], columns);
    Grid::on_axes([x, around((north + south) / 2.0, -steps[1], rows)], &crs)
}
