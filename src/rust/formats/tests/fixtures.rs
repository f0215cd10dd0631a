//! Tests the readers on files that ecCodes, netCDF-C and h5py wrote.
//!
//! `expected.tsv` has a row for each slice (2-D array) of each file. The expected values come from
//! the writer's formula, and the expected positions from PROJ.

mod common;

use common::{fixture, scratch, table};
use smoothier_formats::grid::{axis, Grid, Projection};
use smoothier_formats::{open, Error, File};

/// The start of the fixtures' run, from which the table counts minutes.
const RUN: f64 = 1_748_757_600.0;
const SHAPE: [usize; 2] = [8, 5];
/// The cells whose longitudes and latitudes the table lists.
const PROBES: [[usize; 2]; 5] = [[0, 0], [7, 0], [0, 4], [7, 4], [2, 1]];

type Check = Result<(), Error>;

fn ensure<T: PartialEq + std::fmt::Debug>(what: &str, found: T, wanted: T) -> Check {
    match found == wanted {
        true => Ok(()),
        false => Err(Error(format!("{what} is {found:?}, not {wanted:?}"))),
    }
}

fn number(text: &str) -> Option<f64> {
    (text != "NA").then(|| text.parse().unwrap())
}

/// Checks a slice's description against its `row`. A name after `!` is one that the slice must not
/// answer to.
fn check_header(file: &File, index: usize, row: &[String]) -> Check {
    let [names, units, valid, period, reference, vertical_level, member] = row else {
        unreachable!()
    };
    let slice = &file.slices()[index];
    ensure("the name", Some(&*slice.names[0]), names.split(' ').next())?;
    for name in names.split(' ') {
        let answers = slice.names.iter().any(|alias| alias == name.trim_start_matches('!'));
        ensure(name, answers, !name.starts_with('!'))?;
    }
    let minutes = |moment: Option<f64>| moment.map(|moment| (moment - RUN) / 60.0);
    ensure("the unit", slice.units.as_deref().unwrap_or("NA"), units)?;
    ensure("the valid time", minutes(slice.times.valid), number(valid))?;
    ensure("the period", slice.times.period.map(|period| period / 60.0), number(period))?;
    ensure("the reference time", minutes(slice.times.reference), number(reference))?;
    ensure(
        "the level",
        slice.vertical_level.as_ref().and_then(|vertical_level| vertical_level.value),
        number(vertical_level),
    )?;
    ensure("the member", slice.member, number(member))?;
    ensure("the shape", slice.shape.clone()?, SHAPE)
}

fn check_values(file: &File, index: usize, row: &[String]) -> Check {
    let [seed, scale, offset, holes, zero] = row else { unreachable!() };
    let (seed, field) = (seed.parse::<usize>().unwrap(), file.decode(index)?);
    for [x, y] in (0..SHAPE[1]).flat_map(|y| (0..SHAPE[0]).map(move |x| [x, y])) {
        let wanted = match ((7 * x + 13 * y + x * y + 5 * seed) % 23, number(zero)) {
            _ if holes == "1" && (x + 2 * y) % 7 == 3 => f64::NAN,
            (0, Some(zero)) => zero,
            (count, _) => number(offset).unwrap() + number(scale).unwrap() * count as f64,
        };
        let found = field.value([x, y]);
        if found.is_nan() != wanted.is_nan() || (found - wanted).abs() > 1e-6 {
            return Err(Error(format!("the value at {x}, {y} is {found}, not {wanted}")));
        }
    }
    Ok(())
}

fn check_places(file: &File, index: usize, places: &str) -> Check {
    let grid = file.grid(index)?;
    if places == "NA" {
        return ensure("the grid", grid, Grid::Bare(SHAPE));
    }
    // GRIB 1 keeps thousandths of a degree.
    let margin = if file.format == "grib" { 1e-3 } else { 1e-4 };
    let places: Vec<_> = places.split(' ').filter_map(number).collect();
    for ([x, y], wanted) in PROBES.into_iter().zip(places.chunks(2)) {
        let found = match &grid {
            Grid::Axes { axes, crs } => Projection::new(crs)?.unproject([axes[0][x], axes[1][y]]),
            Grid::Curved { points, .. } => Some(points[y * SHAPE[0] + x]),
            Grid::Points(points) => Some(points[y * SHAPE[0] + x]),
            Grid::Bare(_) | Grid::Unplaced(_) => None,
        };
        let is_near =
            |place: [f64; 2]| axis::turn(place[0] - wanted[0]).hypot(place[1] - wanted[1]) < margin;
        if !found.is_some_and(is_near) {
            return Err(Error(format!("the cell {x}, {y} lies at {found:?}, not {wanted:?}")));
        }
    }
    Ok(())
}

fn check_files(format: &str, extension: &str) {
    let mut rows = table("expected.tsv");
    rows.retain(|row| row[0].contains(extension));
    assert!(!rows.is_empty());
    let mut faults = Vec::new();
    for rows in rows.chunk_by(|one, next| one[0] == next[0]) {
        let name = &rows[0][0];
        let file = open(&fixture(name)).unwrap_or_else(|error| panic!("{name} {}", error.0));
        let file = file.expect(name);
        assert!(format.contains(file.format), "{name} is taken for {}", file.format);
        assert_eq!(file.slices().len(), rows.len(), "the slices of {name}");
        for (index, row) in rows.iter().enumerate() {
            let checks = [
                check_header(&file, index, &row[1..8]),
                check_values(&file, index, &row[8..13]),
                check_places(&file, index, &row[13]),
            ];
            let errors = checks.into_iter().filter_map(Result::err);
            faults.extend(errors.map(|error| format!("{name}, slice {index}: {}", error.0)));
        }
    }
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}

#[test]
fn grib_is_read_as_written() {
    check_files("grib", ".grib");
}

#[test]
fn netcdf_is_read_as_written() {
    check_files("netcdf", ".nc");
}

#[test]
fn radar_images_are_read_as_written() {
    check_files("odim or knmi", ".h5");
}

#[test]
fn what_cannot_be_scored_is_named() {
    for row in table("refused.tsv") {
        let decoded = open(&fixture(&row[0])).and_then(|file| file.expect(&row[0]).decode(0));
        let Error(reason) = decoded.expect_err(&row[0]);
        assert!(reason.contains(&row[1]), "{} {reason}", row[0]);
    }
}

#[test]
fn strangers_are_of_no_format() {
    let path = scratch("stranger");
    for text in ["", "G", "GRIB files of June\n", "1:0:d=2025060106:APCP:surface:0-1 hour acc:\n"] {
        std::fs::write(&path, text).unwrap();
        assert!(open(&path).unwrap().is_none(), "{text}");
    }
    std::fs::remove_file(path).unwrap();
}

#[test]
fn a_file_that_shrinks_while_it_is_open_is_an_error() {
    let (path, bytes) = (scratch("shrinking"), std::fs::read(fixture("mrms.grib2")).unwrap());
    // A small file would be read whole.
    std::fs::write(&path, bytes.repeat(1 + (1 << 20) / bytes.len())).unwrap();
    let file = open(&path).unwrap().unwrap();
    let last = file.slices().len() - 1;
    assert!(file.decode(last).is_ok());
    std::fs::write(&path, &bytes).unwrap();
    assert!(file.decode(last).is_err());
    std::fs::remove_file(path).unwrap();
}

#[test]
fn points_lie_where_their_values_say() {
    for name in ["reduced.grib1", "reduced.grib2", "mesh.nc"] {
        let file = open(&fixture(name)).unwrap().unwrap();
        assert_eq!(file.slices().len(), 1, "{name}");
        let (Ok(Grid::Points(points)), Ok(field)) = (file.grid(0), file.decode(0)) else {
            panic!("{name} is not read as points")
        };
        for (index, [east, north]) in points.into_iter().enumerate() {
            let wanted = 100.0 + north + 50.0 * east.to_radians().sin() * north.to_radians().cos();
            assert!((field.value([index, 0]) - wanted).abs() < 0.01, "{name}, point {index}");
        }
    }
    assert_eq!(open(&fixture("icon.grib2")).unwrap().unwrap().grid(0), Ok(Grid::Unplaced(600)));
}

#[test]
fn a_damaged_message_costs_only_one_slice() {
    let (path, whole) = (scratch("one-damaged"), std::fs::read(fixture("mrms.grib2")).unwrap());
    let starts: Vec<_> =
        (0..whole.len()).filter(|&offset| whole[offset..].starts_with(b"GRIB")).collect();
    // The damage hits the second message's first word, its length, the length of a section, and its
    // last word.
    for place in [starts[1], starts[1] + 14, starts[1] + 17, starts[2] - 1] {
        let mut bytes = whole.clone();
        bytes[place] ^= 64;
        std::fs::write(&path, bytes).unwrap();
        let file = open(&path).unwrap().unwrap();
        let read: Vec<_> =
            (0..file.slices().len()).map(|index| file.decode(index).is_ok()).collect();
        assert_eq!(read, [true, false, true, true, true], "at byte {place}");
    }
    std::fs::remove_file(path).unwrap();
}
