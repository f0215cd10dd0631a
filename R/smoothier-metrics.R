# Lists every metric of the package. A new metric is a file `metric-<name>.R` and a line here.

package_metrics <- function() {
  list(
    neighborhood_metric(),
    crps_metric(),
    errors_metric(),
    spectrum_metric(),
    reliability_metric(),
    sal_metric(),
    stations_metric(),
    roc_metric(),
    skill_map_metric(),
    agreement_metric(),
    probability_metric()
  )
}
