//! The thresholds of each field of a case.

use super::bits::Bits;
use super::marking::{Restricted, Rule};
use super::quantile::quantiles;
use crate::error::Result;
use crate::layer::Layer;
use crate::runtime::Runtime;

/// On a dry day a percentile is the field's lowest value, and `>=` would make every cell an event.
/// Such a percentile takes the strict rule, and so does the highest value under `<=`.
#[derive(Clone, Copy)]
pub enum Thresholds<'a> {
    Values {
        observed: &'a [f64],
        forecast: &'a [f64],
    },
    /// Each field and member takes its own quantiles, over the cells that are present in all.
    Percentiles(&'a [f64]),
    /// The same, but the members share the quantiles of all their values together.
    PooledPercentiles(&'a [f64]),
}

#[derive(Clone, Copy)]
pub(crate) struct Threshold {
    pub value: f64,
    pub rule: Rule,
}

impl Threshold {
    /// The value that makes the same events under the `asked` rule, of which its own may be the
    /// strict form.
    pub fn under(self, asked: Rule) -> f64 {
        match (asked, self.rule) {
            (Rule::AtLeast, Rule::Above) => self.value.next_up(),
            (Rule::AtMost, Rule::Below) => self.value.next_down(),
            _ => self.value,
        }
    }
}

impl Thresholds<'_> {
    /// Those of the observed field and then of each member, which are the `fields`. Percentiles are
    /// of the `common` cells.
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
        let of = |runtime: &Runtime, layers: &[&dyn Layer], probabilities| {
            let layers: Vec<_> =
                layers.iter().map(|&layer| Restricted { layer, present: common }).collect();
            percentiles(
                runtime,
                &layers.iter().map(|own| own as _).collect::<Vec<_>>(),
                rule,
                probabilities,
            )
        };
        match self {
            Self::Values { observed, forecast } => Ok(by_side(
                [observed, forecast]
                    .map(|own| own.iter().map(|&value| Threshold { value, rule }).collect()),
            )),
            Self::PooledPercentiles(probabilities) => Ok(by_side([
                of(runtime, &fields[..1], probabilities)?,
                of(runtime, &fields[1..], probabilities)?,
            ])),
            Self::Percentiles(probabilities) => {
                let cost = 2.0 * fields[0].cells() as f64;
                runtime.map(fields.to_vec(), cost, |runtime, layer| {
                    of(runtime, &[layer], probabilities)
                })
            }
        }
    }
}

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
