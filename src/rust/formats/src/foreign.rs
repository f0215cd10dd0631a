//! Names the weather formats that are not read here, so that a refusal can say what a file is.

use crate::error::Error;
use crate::source::Source;
use std::path::Path;

/// The first bytes of each format, and the words that name it in a message.
const SIGNATURES: [(&[u8], &str); 12] = [
    (b"BUFR", "BUFR, a format for reports and radar scans"),
    (b"AR2V", "a NEXRAD Level II polar volume"),
    (b"ARCHIVE2", "a NEXRAD Level II polar volume"),
    (b"SDUS", "a NEXRAD Level III product"),
    (b"<volume", "a Rainbow radar volume"),
    (b"\x1b\x00\x08\x00", "an IRIS radar product"),
    (b"\x0e\x03\x13\x01", "HDF 4"),
    (b"\x89HDF", "HDF5 that is not NetCDF, ODIM or KNMI's"),
    (b"\x00\x00\x01\x00\x00\x00", "a Met Office PP file"),
    (b"PK\x03\x04", "a ZIP archive"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd"),
    (b"\xfd7zXZ", "compressed with xz"),
];

/// Returns an error that names the format of a file which [`crate::open`] did not know, or `None`
/// if the format is not recognized here either.
pub fn recognize(path: &Path) -> Option<Error> {
    let head = Source::open(path).ok()?.read_up_to(0, 520).ok()?;
    let has = |place: usize, bytes: &[u8]| head.get(place..place + bytes.len()) == Some(bytes);
    // A RADOLAN header has two letters for the product, and then digits for the day, the time, the
    // site, the month and the year.
    let is_radolan = has(17, b"BY") && head[2..17].iter().all(u8::is_ascii_digit);
    // Nimrod's header is a Fortran record, so its length, 512 bytes, stands before and after it.
    let is_nimrod = has(0, &[0, 0, 2, 0]) && has(516, &[0, 0, 2, 0]);
    let name = match SIGNATURES.iter().find(|(start, _)| has(0, start)) {
        Some((_, name)) => name,
        None if is_radolan => "DWD's RADOLAN format",
        None if is_nimrod => "the Met Office's Nimrod format",
        None if has(257, b"ustar") => "a tar archive",
        None => return None,
    };
    Some(Error::foreign(format_args!("is {name}")))
}
