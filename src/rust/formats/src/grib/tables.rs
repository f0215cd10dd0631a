//! Looks up GRIB parameters (physical quantities) in the WMO's tables and in the local tables of
//! some centers, as ecCodes knows them.
//!
//! `dev/grib_parameters.py` writes the list, `parameters.tsv`. The list serves every field that
//! `parameters.rs` does not name. That module has the fields that people verify most, with NCEP's
//! names and their meaning.

use super::parameters::{ECMWF, NCEP, NOAA};
use std::collections::HashMap;
use std::sync::LazyLock;

/// The center under which the list has the WMO's tables.
const WMO: u64 = 255;
/// The center under which the list has HARMONIE's table 253, which many centers use.
const MET_EIREANN: u64 = 233;

/// A parameter's entry in the list. Any of its texts may be empty.
#[derive(Clone, Copy)]
pub struct Entry {
    pub name: &'static str,
    /// The name of the parameter's accumulation, if it has another.
    pub name_of_sum: &'static str,
    pub units: &'static str,
    pub description: &'static str,
}

/// The entries of the list. A key is the edition, the center and the parameter's numbers, with
/// spaces between them.
static ENTRIES: LazyLock<HashMap<&str, Entry>> = LazyLock::new(|| {
    let entry = |line: &'static str| match line.split('\t').collect::<Vec<_>>()[..] {
        [numbers, name, name_of_sum, units, description] => {
            Some((numbers, Entry { name, name_of_sum, units, description }))
        }
        _ => None,
    };
    include_str!("parameters.tsv").lines().filter_map(entry).collect()
});

/// Finds a parameter of edition 1. `is_sum` says whether the field is accumulated.
pub fn in_edition_1(center: u64, table: u8, code: u8, is_sum: bool) -> Option<Entry> {
    let (center, table) = match (table, code) {
        (1..=3, ..=127) => (WMO, 3),
        (1..=3, _) => (center, 2),
        (253, _) => (MET_EIREANN, table),
        _ => (center, table),
    };
    let entry = *ENTRIES.get(format!("1 {center} {table} {code}").as_str())?;
    // At an instant, HARMONIE's rain, snow and graupel may be rates or the water in the air.
    let is_open = table == 253 && matches!(code, 181..=185 | 201 | 204) && !is_sum;
    Some(if is_open { Entry { units: "", ..entry } } else { entry })
}

/// Finds a parameter of edition 2. Numbers from 192 on are local to the `center`.
pub fn in_edition_2(center: u64, [discipline, category, number]: [u8; 3]) -> Option<Entry> {
    let center = match center {
        ECMWF if discipline == 192 => return in_edition_1(center, category, number, false),
        _ if number < 192 => WMO,
        _ if NOAA.contains(&center) => NCEP,
        _ => center,
    };
    ENTRIES.get(format!("2 {center} {discipline} {category} {number}").as_str()).copied()
}
