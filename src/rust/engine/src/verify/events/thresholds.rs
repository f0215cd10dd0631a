//! Finds the thresholds of each field of a case, from given values or from percentiles.

use super::bits::Bits;
use super::marking::{Restricted, Rule};
use super::quantile::quantiles;
use crate::error::Result;
use crate::layer::Layer;
use crate::runtime::Runtime;

/// The thresholds that a caller asks for.
///
/// On a dry day a percentile is the field's lowest value, and `>=` would make every cell an event.
/// Such a percentile takes the strict rule `>`. Likewise, a percentile at the highest value takes
/// `<` in place of `<=`.
#[derive(Clone, Copy)]
pub enum Thresholds<'a> {
    /// Fixed values for the observed field, and for every member of the forecast.
    Values { observed: &'a [f64], forecast: &'a [f64] },
    /// Probabilities at which each field, and each member, takes its quantiles separately. Only the
    /// cells that are present in all the fields count.
    Percentiles(&'a [f64]),
    /// Probabilities at which the observed field takes its quantiles, and the members share the
    /// quantiles of all their values together.
    PooledPercentiles(&'a [f64]),
}

/// One threshold of one field, with the rule that applies to it.
#[derive(Clone, Copy)]
pub(crate) struct Threshold {
    pub value: f64,
    pub rule: Rule,
}

impl Threshold {
    /// Returns the value that makes the same events under the `asked` rule. That value differs from
    /// `self.value` only if `self.rule` is the strict form of `asked`.
    pub fn under(self, asked: Rule) -> f64 {
        match (asked, self.rule) {
            (Rule::AtLeast, Rule::Above) => self.value.next_up(),
            (Rule::AtMost, Rule::Below) => self.value.next_down(),
            _ => self.value,
        }
    }
}

impl Thresholds<'_> {
    /// Returns the thresholds of each of the `fields`, which are the observed field and then the
    /// members. Percentiles are taken over the `common` cells.
    pub(crate) fn of_fields(
        self,
        runtime: &Runtime,
        fields: &[&dyn Layer],
        rule: Rule,
        common: Option<&Bits>,
    ) -> Result<Vec<Vec<Threshold>>> {
        let by_side = |[observed, forecast]: [Vec<_>; 2]| {
            [vec![observed], vec![forecast; fields.len() - 1]].concat()
        };
        let percentiles_of = |runtime: &Runtime, layers: &[&dyn Layer], probabilities| {
            let layers: Vec<_> =
                layers.iter().map(|&layer| Restricted { layer, present: common }).collect();
            percentiles(
                runtime,
                &layers.iter().map(|layer| layer as _).collect::<Vec<_>>(),
                rule,
                probabilities,
            )
        };
        match self {
            Self::Values { observed, forecast } => Ok(by_side(
                [observed, forecast]
                    .map(|values| values.iter().map(|&value| Threshold { value, rule }).collect()),
            )),
            Self::PooledPercentiles(probabilities) => Ok(by_side([
                percentiles_of(runtime, &fields[..1], probabilities)?,
                percentiles_of(runtime, &fields[1..], probabilities)?,
            ])),
            Self::Percentiles(probabilities) => {
                let cost = 2.0 * fields[0].cells() as f64;
                runtime.map(fields.to_vec(), cost, |runtime, layer| {
                    percentiles_of(runtime, &[layer], probabilities)
                })
            }
        }
    }
}

/// Returns thresholds at the quantiles of all the `layers` together. A quantile that would make
/// every cell an event gets the strict form of the `rule`.
fn percentiles(
    runtime: &Runtime,
    layers: &[&dyn Layer],
    rule: Rule,
    probabilities: &[f64],
) -> Result<Vec<Threshold>> {
    let (end, strict) = match rule {
        Rule::AtLeast => (0.0, Rule::Above),
        Rule::AtMost => (1.0, Rule::Below),
        other => (0.0, other),
    };
    let mut values = quantiles(runtime, layers, &[probabilities, &[end]].concat())?;
    let extreme = values.pop();
    Ok(values
        .into_iter()
        .map(|value| Threshold { value, rule: if Some(value) == extreme { strict } else { rule } })
        .collect())
}
