//! Finds what a NetCDF variable's stored numbers stand for: their scale, their offset and their
//! codes for missing data (CF conventions, 2.5.1 and 8.1).

use super::variable::Variable;
use crate::field::Coding;
use netcdf_reader::{NcAttrValue, NcType};

/// Returns how many numbers a variable's type can hold, if the type is signed but is to be read as
/// unsigned.
pub fn unsigned_span(variable: &Variable) -> Option<f64> {
    let is_unsigned =
        variable.attributes.text("_Unsigned").is_some_and(|flag| flag.eq_ignore_ascii_case("true"));
    let is_signed = matches!(variable.kind, NcType::Byte | NcType::Short | NcType::Int);
    (is_unsigned && is_signed).then(|| 256f64.powi(variable.kind.size().unwrap_or(0) as i32))
}

/// Returns the number that stands in cells that were never written. Bytes have too few values to
/// spare one.
fn default_fill(kind: &NcType) -> Option<f64> {
    Some(match kind {
        NcType::Short => -32767.0,
        NcType::UShort => 65535.0,
        NcType::Int => -2147483647.0,
        NcType::UInt => 4294967295.0,
        NcType::Int64 => -9223372036854775806i64 as f64,
        NcType::UInt64 => 18446744073709551614u64 as f64,
        NcType::Float | NcType::Double => 9.969_209_968_386_869e36,
        _ => return None,
    })
}

pub fn coding(variable: &Variable) -> Coding {
    let attributes = &variable.attributes;
    let scale = attributes.number("scale_factor").unwrap_or(1.0);
    let offset = attributes.number("add_offset").unwrap_or(0.0);
    let mut coding = Coding::packed(scale, offset);
    let span = unsigned_span(variable);
    let stored = |name: &str| -> Vec<f64> {
        let unsigned = |code: f64| code + span.filter(|_| code < 0.0).unwrap_or(0.0);
        attributes.numbers(name).into_iter().map(unsigned).collect()
    };
    coding.missing = stored("_FillValue");
    if coding.missing.is_empty() && span.is_none() {
        coding.missing.extend(default_fill(&variable.kind));
    }
    // NOAA's Graphical Forecast Editor writes `fillValue`.
    coding.missing.extend([stored("missing_value"), stored("fillValue")].concat());

    // Limits of a floating type on packed whole numbers are in the unpacked units.
    let is_whole = !matches!(variable.kind, NcType::Float | NcType::Double);
    let limits = |name: &str| match attributes.get(name).map(|attribute| &attribute.value) {
        Some(NcAttrValue::Floats(_) | NcAttrValue::Doubles(_)) if is_whole && scale > 0.0 => {
            attributes
                .numbers(name)
                .iter()
                .map(|limit| ((limit - offset) / scale).round())
                .collect()
        }
        _ => stored(name),
    };
    let range = limits("valid_range");
    for (end, name) in ["valid_min", "valid_max"].into_iter().enumerate() {
        let given = range.get(end).filter(|_| range.len() == 2).copied().or(limits(name).pop());
        coding.valid[end] = given.unwrap_or(coding.valid[end]);
    }
    coding
}
