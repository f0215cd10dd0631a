//! Names the GRIB parameters of NOAA's Multi-Radar Multi-Sensor mosaics, by NSSL's user table 12.1.
//!
//! That table calls -99 dBZ "missing", but has -999 for no coverage. So -99 dBZ is read as a
//! covered cell with no echo.

use super::product::Product;
use crate::slice::Times;
use crate::time::HOUR;

const CENTER: u64 = 161;

/// Corrects the name, units, times and missing values of a `product`, if it is a mosaic. `numbers`
/// are its discipline, category and number.
pub fn rename(product: &mut Product, center: u64, numbers: [u8; 3]) {
    let (CENTER, [209, category, number]) = (center, numbers) else { return };
    product.times.reference = None;
    product.missing_values = missing_codes(category, number);
    let Some((name, units, hours)) = parameter(category, number) else { return };
    product.names.insert(0, name);
    product.units = Some(units.to_owned());
    product.description = if category == 6 { "precipitation" } else { "" };
    if units == "mm" {
        let start = product.times.valid.zip(hours).map(|(end, hours)| end - hours * HOUR);
        product.times = Times::summed(start, product.times.valid);
    }
}

/// Returns a parameter's codes for "missing" and for "no coverage", unless they are values too.
fn missing_codes(category: u8, number: u8) -> &'static [f64] {
    match (category, number) {
        _ if parameter(category, number).is_some_and(|(_, units, _)| units == "dBZ") => &[-999.0],
        (3, 48..=51) | (7, 0 | 1) | (9, _) => &[-99.0, -999.0],
        (2, 0..=3) | (3, 26..=47) | (6..=8 | 10 | 14, _) => &[-1.0, -3.0],
        (2, 7 | 8) => &[-99900.0, -99903.0],
        (12, _) => &[-999.0, -9999.0],
        _ => &[],
    }
}

/// Returns a parameter's name, its units and its hours of accumulation.
fn parameter(category: u8, number: u8) -> Option<(String, &'static str, Option<f64>)> {
    let amount = |first: u8, before: &str, after: &str| {
        let hours = [1, 3, 6, 12, 24, 48, 72][usize::from(number - first)];
        Some((format!("{before}{hours:02}H{after}"), "mm", Some(f64::from(hours))))
    };
    let echo = |name: &str| Some((name.to_owned(), "dBZ", None));
    match (category, number) {
        (6, 1) => Some(("PrecipRate".into(), "mm/h", None)),
        (6, 2..=8) => amount(2, "RadarOnly_QPE_", ""),
        (6, 9..=15) => amount(9, "GaugeCorr_QPE_", ""),
        (6, 16..=22) => amount(16, "GaugeOnly_QPE_", ""),
        (6, 23..=29) => amount(23, "MountainMapper_QPE_", ""),
        (6, 30..=36) => amount(30, "MultiSensor_QPE_", "_Pass1"),
        (6, 37..=43) => amount(37, "MultiSensor_QPE_", "_Pass2"),
        (6, 45) => Some(("RadarOnly_QPE_15M".into(), "mm", Some(0.25))),
        (6, 46) => Some(("RadarOnly_QPE_Since12Z".into(), "mm", None)),
        (3, 52..=56) => echo(&format!("Reflectivity_{}C", -5 * i32::from(number - 52))),
        (8, 8) => echo("SeamlessHSR"),
        (9, 0) => echo("MergedReflectivityQC"),
        (10, 0) => echo("MergedReflectivityQCComposite"),
        (10, 2) => echo("LowLevelCompositeReflectivity"),
        (10, 4) => echo("LayerCompositeReflectivity_Low"),
        (10, 5) => echo("LayerCompositeReflectivity_High"),
        (10, 6) => echo("LayerCompositeReflectivity_Super"),
        (10, 7) => echo("CREF_1HR_MAX"),
        (10, 9) => echo("LayerCompositeReflectivity_ANC"),
        (10, 10) => echo("BREF_1HR_MAX"),
        (11, 0) => echo("MergedBaseReflectivityQC"),
        (11, 1) => echo("MergedReflectivityComposite"),
        (11, 2) => echo("MergedReflectivityQComposite"),
        (11, 3) => echo("MergedBaseReflectivity"),
        (3, 57) => echo("ReflectivityAtLowestAltitude"),
        (3, 58) => echo("MergedReflectivityAtLowestAltitude"),
        _ => None,
    }
}
