# Computes the intervals of pooled scores, by a jackknife that allows for persistence (nearby days
# are alike) and for days of unequal weight. docs/intervals.md gives the method and its measured
# error rates. Every function here works on all groups at once.
#
# A "group" is the rows that are pooled into one score, and a "sample" is usually one day of them.
# "Sums" are the totals that add up over samples, and from which a score is computed. A `series` has
# a row for each group and sample, sorted by both: the number of its `group`, the sample's
# `position` in time, and the `sums` of one model or of two.

# The fewest samples that give an interval. Fewer say too little about chance.
fewest_samples <- 5

# Returns the `estimate`, the `lower` and `upper` limit and the count of `samples` of one `score` in
# each group of a `series`. `totals` has each model's sums by group. Two models give their
# difference, with its `p` value.
jackknife_interval <- function(series, totals, score, confidence) {
  declared <- score_named(score)
  group <- series$group
  group_sum <- function(values) as.vector(rowsum(values, group, reorder = FALSE))
  count <- tabulate(group)

  # 1. Score each group whole, and again without each of its samples.
  scores <- lapply(totals, score_from_sums, column = score)
  estimate <- Reduce(`-`, scores)
  left_out <- Reduce(`-`, Map(series$sums, totals, f = function(sums, total) {
    score_from_sums(score, Map(function(part, whole) whole[group] - part, sums, total))
  }))

  # 2. Move one model's score to a scale without bounds, unless some value lies on a bound.
  bounds <- if (length(totals) == 2) c(-1, 1) * diff(declared$range) else declared$range
  scale <- unbounded_scale(if (length(totals) == 2) c(-Inf, Inf) else bounds)
  scaled <- scale$forward(left_out)
  is_scaled <- is.finite(group_sum(scaled) + scale$forward(estimate))
  left_out <- ifelse(is_scaled[group], scaled, left_out)

  # 3. A sample's influence is how far the score falls without it.
  influence <- ((count - 1) / count)[group] * ((group_sum(left_out) / count)[group] - left_out)
  spread <- sqrt(group_sum(influence^2))
  influence <- influence / spread[group]
  influence[!is.finite(influence)] <- 0

  # 4. The variance adds up the products of influences that are near in time.
  weight <- Reduce(`+`, lapply(series$sums, declared$weight))
  samples <- group_sum(0 + (weight > 0))
  variance <- persistent_variance(series, influence, weight / group_sum(weight)[group])
  error <- replace(spread * sqrt(variance$value), samples < fewest_samples, NA)
  freedom <- variance$freedom

  # 5. A few storms skew one model's score, so its interval reaches further to their side.
  deviate <- stats::qt((1 + confidence) / 2, freedom)
  skew <- if (length(totals) == 2) 0 else group_sum(influence^3)
  lean <- skew * (2 * stats::qnorm((1 + confidence) / 2)^2 + 1) / 3
  limit <- function(reach) {
    value <- ifelse(is_scaled, scale$back(scale$forward(estimate) + reach), estimate + reach)
    pmin(pmax(value, bounds[1]), bounds[2])
  }
  interval <- list(
    estimate = estimate, lower = limit(-error * (deviate + pmax(-lean, 0))),
    upper = limit(error * (deviate + pmax(lean, 0))), samples = samples
  )
  if (length(totals) == 2) {
    # A difference that is only rounding may have no variance at all, and must not count.
    is_rounding <- abs(estimate) <= 1e-12 * (abs(scores[[1]]) + abs(scores[[2]]))
    interval$p <- 2 * stats::pt(-ifelse(is_rounding, 0 * error, abs(estimate) / error), freedom)
  }
  interval
}

# Returns the `value` of each group's variance, as a multiple of the sum of its squared influences,
# and its degrees of `freedom`. The squares of `influence` add up to 1 in each group, and `share` is
# each sample's share of its group's weight.
persistent_variance <- function(series, influence, share) {
  count <- tabulate(series$group)
  reach <- 1.3 * sqrt(count)
  share[!is.finite(share)] <- 0
  # Samples that are near in time, or that carry much of the weight, count as few.
  overlap <- pmin(neighbor_sum(series, share, reach), 1 - 1e-9)
  # The influences are measured from their mean, which hides some of their variance.
  centering <- (1 - neighbor_sum(series, share, 1)) / (1 - overlap)
  # Persistence goes on beyond the reach. The correlation from one day to the next says how far.
  correlation <- neighbor_sum(series, influence, 2) - 1
  correlation <- pmin(pmax(correlation + (1 + 3 * correlation) / count, 0), 0.9)
  seen <- 1 - 2 * correlation * (1 - correlation^reach) / (reach * (1 - correlation^2))
  list(
    value = pmax(neighbor_sum(series, influence, reach) * centering / seen, 0),
    freedom = pmax(1.5 * (1 / overlap - 1), 1)
  )
}

# Returns the functions that take a score between `bounds` `forward` to the whole line, and `back`.
unbounded_scale <- function(bounds) {
  above <- function(x) log(pmax(x - bounds[1], 0))
  below <- function(x) -log(pmax(bounds[2] - x, 0))
  if (all(is.finite(bounds))) {
    back <- function(x) bounds[1] + diff(bounds) * stats::plogis(x)
    list(forward = function(x) above(x) + below(x), back = back)
  } else if (is.finite(bounds[1])) {
    list(forward = above, back = function(x) bounds[1] + exp(x))
  } else if (is.finite(bounds[2])) {
    list(forward = below, back = function(x) bounds[2] - exp(-x))
  } else {
    list(forward = identity, back = identity)
  }
}

# Returns `sum(x[i] * x[j] * K[i, j])` for each group of a `series`. `K` falls linearly from 1 to 0
# as two samples move the group's `reach` apart. Running totals make the cost linear.
neighbor_sum <- function(series, x, reach) {
  group <- series$group
  reach <- rep_len(reach, max(group))[group]
  position <- series$position - series$position[c(TRUE, diff(group) > 0)][group]
  # Laid end to end with a gap between them, the groups can be searched as one.
  line <- position + group * (max(position) + max(reach) + 1)
  first_near <- findInterval(line - reach, line) + 1
  earlier_total <- function(values) {
    totals <- c(0, cumsum(values))
    totals[seq_along(values)] - totals[first_near]
  }
  # `earlier` is the sum of `x[j] * K[i, j]` over the samples j before each sample i. `K` is
  # symmetric and 1 on its diagonal, so those terms count twice, and `x[i]^2` once.
  earlier <- earlier_total(x) * (1 - position / reach) + earlier_total(x * position) / reach
  as.vector(rowsum(x * (x + 2 * earlier), group, reorder = FALSE))
}

# Says which of some differences are clear, by Benjamini and Hochberg's test of their `p` values. If
# the rows were picked from more comparisons, those are `factor` times as many.
are_clear <- function(p, confidence, factor = 1) {
  adjusted <- stats::p.adjust(p, "BH", n = max(1, ceiling(factor * sum(!is.na(p)))))
  (adjusted <= 1 - confidence) %in% TRUE
}
