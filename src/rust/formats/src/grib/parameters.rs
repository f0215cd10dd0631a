//! The names and units of the GRIB parameters (physical quantities) that people verify most.
//!
//! A *center* is the institution that made a message, and may have local parameters. Edition 1
//! identifies a parameter by a table and a code, and edition 2 by a discipline, a category and a
//! number.

/// A parameter's short name in ecCodes, its name at NCEP, and its units.
pub type Parameter = (&'static str, &'static str, &'static str);

/// The units of an amount of water.
pub const AMOUNT: &str = "kg m-2";
/// The units of a rate of precipitation.
pub const RATE: &str = "kg m-2 s-1";
const SPEED: &str = "m s-1";
pub const NCEP: u64 = 7;
pub const ECMWF: u64 = 98;
/// The centers of NOAA, which all follow NCEP's conventions.
pub const NOAA: [u64; 4] = [NCEP, 8, 9, 59];

/// The WMO's parameters. Each has its category and number in discipline 0 of edition 2, any code in
/// the WMO's table of edition 1, and its names and units.
const STANDARD: [([u8; 2], Option<u8>, Parameter); 42] = [
    ([0, 0], Some(11), ("t", "TMP", "K")),
    ([0, 2], Some(13), ("pt", "POT", "K")),
    ([0, 4], Some(15), ("tmax", "TMAX", "K")),
    ([0, 5], Some(16), ("tmin", "TMIN", "K")),
    ([0, 6], Some(17), ("dpt", "DPT", "K")),
    ([0, 17], None, ("skt", "SKINT", "K")),
    ([0, 21], None, ("aptmp", "APTMP", "K")),
    ([1, 0], Some(51), ("q", "SPFH", "kg kg-1")),
    ([1, 1], Some(52), ("r", "RH", "%")),
    ([1, 3], Some(54), ("pwat", "PWAT", AMOUNT)),
    ([1, 7], Some(59), ("prate", "PRATE", RATE)),
    ([1, 8], Some(61), ("tp", "APCP", AMOUNT)),
    ([1, 9], Some(62), ("ncpcp", "NCPCP", AMOUNT)),
    ([1, 10], Some(63), ("acpcp", "ACPCP", AMOUNT)),
    ([1, 13], Some(65), ("sdwe", "WEASD", AMOUNT)),
    ([1, 37], None, ("cpr", "CPRAT", RATE)),
    ([1, 52], None, ("tprate", "TPRATE", RATE)),
    ([1, 53], None, ("tsrwe", "TSRWE", RATE)),
    ([1, 54], None, ("lsprate", "LSPRATE", RATE)),
    ([1, 64], None, ("tcwv", "TCIWV", AMOUNT)),
    ([1, 65], None, ("rprate", "RPRATE", RATE)),
    ([1, 66], None, ("sprate", "SPRATE", RATE)),
    ([2, 0], Some(31), ("wdir", "WDIR", "degree")),
    ([2, 1], Some(32), ("ws", "WIND", SPEED)),
    ([2, 2], Some(33), ("u", "UGRD", SPEED)),
    ([2, 3], Some(34), ("v", "VGRD", SPEED)),
    ([2, 22], None, ("gust", "GUST", SPEED)),
    ([3, 0], Some(1), ("pres", "PRES", "Pa")),
    ([3, 1], Some(2), ("prmsl", "PRMSL", "Pa")),
    ([3, 4], Some(6), ("z", "GP", "m2 s-2")),
    ([3, 5], Some(7), ("gh", "HGT", "gpm")),
    ([3, 6], Some(8), ("h", "DIST", "m")),
    ([6, 1], Some(71), ("tcc", "TCDC", "%")),
    ([6, 3], Some(73), ("lcc", "LCDC", "%")),
    ([6, 4], Some(74), ("mcc", "MCDC", "%")),
    ([6, 5], Some(75), ("hcc", "HCDC", "%")),
    ([6, 13], None, ("ceil", "CEIL", "m")),
    ([7, 6], None, ("cape", "CAPE", "J kg-1")),
    ([7, 7], None, ("cin", "CIN", "J kg-1")),
    ([16, 4], None, ("refd", "REFD", "dBZ")),
    ([16, 5], None, ("refc", "REFC", "dBZ")),
    ([19, 0], Some(20), ("vis", "VIS", "m")),
];

/// Finds one of the WMO's parameters by its category and number in edition 2.
fn standard(wanted: [u8; 2]) -> Option<Parameter> {
    STANDARD.iter().find(|(numbers, ..)| *numbers == wanted).map(|entry| entry.2)
}

pub fn of_edition_2(center: u64, [discipline, category, number]: [u8; 3]) -> Option<Parameter> {
    let is_noaa = NOAA.contains(&center);
    match (discipline, category, number) {
        (0, 1, 193) if center == ECMWF => of_ecmwf(228),
        (0, 1, 195) if center == ECMWF => of_ecmwf(143),
        (0, 1, 196) if center == ECMWF => of_ecmwf(142),
        (0, 1, 198) if center == ECMWF => of_ecmwf(144),
        (0, 6, 192) if center == ECMWF => of_ecmwf(164),
        (0, 6, 193..=195) if center == ECMWF => of_ecmwf(number - 7),
        (192, table, code) if center == ECMWF => of_edition_1(center, table, code),
        (0, 16, 195) if is_noaa => standard([16, 4]),
        (0, 16, 196) if is_noaa => standard([16, 5]),
        (0, 16, 198) if is_noaa => Some(("maxref", "MAXREF", "dBZ")),
        (0, 3, 192) if is_noaa => Some(("mslet", "MSLET", "Pa")),
        (0, 3, 198) if is_noaa => Some(("mslma", "MSLMA", "Pa")),
        (0, 191, 1) => Some(("nlat", "GEOLAT", "degrees_north")),
        (0, 191, 2) => Some(("elon", "GEOLON", "degrees_east")),
        (0, ..) => standard([category, number]),
        _ => None,
    }
}

pub fn of_edition_1(center: u64, table: u8, code: u8) -> Option<Parameter> {
    let wmo = || STANDARD.iter().find(|entry| entry.1 == Some(code)).map(|entry| entry.2);
    match (center, table, code) {
        (ECMWF, 128, _) => of_ecmwf(code),
        (ECMWF, 228, 29) => Some(("i10fg", "GUST", SPEED)),
        (ECMWF, 228, 228) => standard([1, 8]),
        (ECMWF, 228, 246) => Some(("100u", "UGRD", SPEED)),
        (ECMWF, 228, 247) => Some(("100v", "VGRD", SPEED)),
        (NCEP, 1..=3, 156) => standard([7, 7]),
        (NCEP, 1..=3, 157) => standard([7, 6]),
        (NCEP, 1..=3, 180) => standard([2, 22]),
        (NCEP, 129, 211) => standard([16, 4]),
        (NCEP, 129, 212) => standard([16, 5]),
        // HARMONIE's table has the WMO's numbers, but gives shares as fractions.
        (_, 253, 1 | 2 | 6 | 11 | 17 | 20 | 33 | 34 | 61) | (_, 1..=3, _) => wmo(),
        _ => None,
    }
}

/// Finds a parameter of ECMWF's table 128.
fn of_ecmwf(code: u8) -> Option<Parameter> {
    Some(match code {
        10 => ("ws", "WIND", SPEED),
        49 => ("10fg", "GUST", SPEED),
        59 => ("cape", "CAPE", "J kg-1"),
        129 => ("z", "GP", "m2 s-2"),
        130 => ("t", "TMP", "K"),
        131 => ("u", "UGRD", SPEED),
        132 => ("v", "VGRD", SPEED),
        133 => ("q", "SPFH", "kg kg-1"),
        134 => ("sp", "PRES", "Pa"),
        137 => ("tcwv", "TCIWV", AMOUNT),
        139 => ("stl1", "TSOIL", "K"),
        142 => ("lsp", "NCPCP", "m"),
        143 => ("cp", "ACPCP", "m"),
        144 => ("sf", "WEASD", "m"),
        151 => ("msl", "PRMSL", "Pa"),
        156 => ("gh", "HGT", "gpm"),
        157 => ("r", "RH", "%"),
        164 => ("tcc", "TCDC", "1"),
        165 => ("10u", "UGRD", SPEED),
        166 => ("10v", "VGRD", SPEED),
        167 => ("2t", "TMP", "K"),
        168 => ("2d", "DPT", "K"),
        186 => ("lcc", "LCDC", "1"),
        187 => ("mcc", "MCDC", "1"),
        188 => ("hcc", "HCDC", "1"),
        201 => ("mx2t", "TMAX", "K"),
        202 => ("mn2t", "TMIN", "K"),
        207 => ("10si", "WIND", SPEED),
        228 => ("tp", "APCP", "m"),
        235 => ("skt", "SKINT", "K"),
        _ => return None,
    })
}

/// Returns whether a parameter is an amount of precipitation, as opposed to a rate.
pub fn is_precipitation((short, ncep, _): Parameter) -> bool {
    ["APCP", "NCPCP", "ACPCP"].contains(&ncep) || short == "sf"
}

/// Returns a parameter's quantity in words where its units leave that open, or else an empty
/// string.
pub fn description(parameter: Parameter) -> &'static str {
    match parameter {
        _ if is_precipitation(parameter) => "precipitation",
        (_, _, RATE) => "precipitation",
        (_, "HGT" | "DIST" | "CEIL" | "VIS", _) => "distance",
        _ => "",
    }
}

/// Returns the special names that ecCodes gives to a parameter at some vertical levels, such as the
/// heights of a weather station's instruments.
pub fn names_at_vertical_level(short: &str, vertical_level: &str) -> &'static [&'static str] {
    match (short, vertical_level) {
        ("t", "2 m") => &["2t"],
        ("dpt", "2 m") => &["2d"],
        ("r", "2 m") => &["2r"],
        ("q", "2 m") => &["2sh"],
        ("u", "10 m") => &["10u"],
        ("v", "10 m") => &["10v"],
        ("ws", "10 m") => &["10si"],
        ("wdir", "10 m") => &["10wdir"],
        ("gust", "10 m") => &["i10fg", "10fg"],
        ("u", "100 m") => &["100u"],
        ("v", "100 m") => &["100v"],
        ("ws", "100 m") => &["100si"],
        ("gh", "surface") => &["orog"],
        ("pres", "surface") => &["sp"],
        ("pres", "mean sea level") => &["msl"],
        ("pres", "type 2" | "0 (type 2)") => &["pcdb"],
        ("pres", "type 7" | "0 (type 7)") => &["trpp"],
        ("cape", "type 17" | "0 (type 17)") => &["mucape"],
        _ => &[],
    }
}
