//! Finds how a NetCDF variable's values summarize their period or an ensemble, as a sum or a spread
//! does (CF conventions, 7.3 and appendix E).
//!
//! A `Layout` is a variable with its coordinates, and a `Role` is what a coordinate measures.

use super::layout::Layout;
use super::roles::Role;
use crate::slice::Statistic;

/// Returns the statistic of the layout's variable, or `None` if the file does not say.
pub fn statistic(layout: &Layout) -> Option<Statistic> {
    let variable = layout.variable;
    let standard_name = variable.attributes.text("standard_name").unwrap_or_default();
    if let Some(axis) = layout.coordinate(Role::Threshold) {
        let is_rank = ["percentile", "quantile"].iter().any(|word| axis.name.contains(word));
        return Some(if is_rank { Statistic::Percentile } else { Statistic::Probability });
    }
    if standard_name.ends_with(" standard_error") {
        return Some(Statistic::Deviation);
    }
    let of_members = methods(layout, &[Role::Member]);
    if let Some(method) = of_members.into_iter().find(|method| *method != Statistic::Mean) {
        return Some(method);
    }
    let by_cfgrib = || variable.attributes.text("GRIB_stepType").map(|name| by_name(&name));
    match methods(layout, &[Role::Time, Role::Lead])[..] {
        [] => by_cfgrib(),
        [first, ref rest @ ..] if rest.iter().all(|method| *method == first) => Some(first),
        // The value is one statistic of another, such as a month's mean of daily sums.
        _ => Some(Statistic::Unknown),
    }
}

/// Returns the statistics that the attribute `cell_methods` applies along coordinates with these
/// `roles`. The attribute reads like `area: mean time: sum (interval: 1 h)`.
fn methods(layout: &Layout, roles: &[Role]) -> Vec<Statistic> {
    let text = layout.variable.attributes.text("cell_methods").unwrap_or_default();
    let parts = text.split('(').map(|part| part.rsplit(')').next().unwrap_or(""));
    let text = parts.collect::<Vec<_>>().join(" ").replace(':', ": ");
    let (mut statistics, mut applies) = (Vec::new(), false);
    for word in text.split_whitespace() {
        match word.strip_suffix(':') {
            Some(name) => {
                let coordinate = layout.contents.find(name, layout.variable);
                let role = coordinate.and_then(Role::of_variable).or(Role::of_name(name));
                applies |= role.is_some_and(|role| roles.contains(&role));
            }
            None if std::mem::take(&mut applies) => statistics.push(by_name(&word.to_lowercase())),
            None => {}
        }
    }
    statistics
}

fn by_name(method: &str) -> Statistic {
    match method {
        "point" | "instant" => Statistic::Instant,
        "sum" | "accum" | "accumulation" => Statistic::Sum,
        "mean" | "avg" | "average" => Statistic::Mean,
        "maximum" | "max" => Statistic::Maximum,
        "minimum" | "min" => Statistic::Minimum,
        "standard_deviation" | "variance" | "range" | "sd" => Statistic::Deviation,
        "median" => Statistic::Percentile,
        _ => Statistic::Unknown,
    }
}
