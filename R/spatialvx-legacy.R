# This file has the help page on the differences from smoothie and SpatialVx, and the code that
# gives SpatialVx's uncorrected numbers under `options(smoothier.legacy = TRUE)`.

#' Differences from smoothie and SpatialVx
#'
#' smoothier returns the numbers of smoothie 1.0-4 and SpatialVx 1.0-3, except as listed here.
#'
#' @section Corrected results:
#' SpatialVx contradicts its own documentation in these places, and smoothier returns the documented
#' result. `options(smoothier.legacy = TRUE)` gives SpatialVx's numbers for items 1 to 4, for
#' comparison with published work. If the option is not set, a message appears the first time that
#' one of these scores is computed in an R session. Setting it to `TRUE` or `FALSE` silences that
#' message.
#'
#' 1. `mincvr`, `multi.event`, the upscaling `bias` and their `*2dfun` helpers: SpatialVx swaps the
#'    forecast and the observation. A 4 x 4 event inside an 8 x 8 forecast gets a `pod` of 0.25 in
#'    SpatialVx, and 1 in smoothier.
#' 2. `P >= Pe`: SpatialVx compares rounded fractions, so 0.1111111 fails against 1/9. With a 3 x 3
#'    window, a lone event passes the default `Pe` at no cell in SpatialVx, and at 9 cells in
#'    smoothier.
#' 3. `fuzzy` with a `subset`: SpatialVx counts cells instead of summing minima, so even a `subset`
#'    that holds every cell changes its scores.
#' 4. `bcts`: SpatialVx divides by `2O - H` instead of `2O - A`, unlike its own `bcets`. [vxstats()]
#'    defines these letters.
#' 5. [pphindcast2d()] tries every possible `Pthresh` instead of using a gradient search, honors
#'    `subset` in the final score, and returns a class with working `print()` and `plot()` methods.
#'    Its scores can differ from SpatialVx's in the first digit, even with
#'    `smoothier.legacy = TRUE`. smoothier cannot plot a result of SpatialVx's `pphindcast2d()`.
#' 6. [upscale2d()] and [pphindcast2d()] honor `smooth.fun`.
#' 7. These work instead of failing: `fss` with a `subset`, default quantile thresholds, `bcets`
#'    alone, `bcts` with no hits, and `"replace.below"` with `NA`.
#' 8. [vxstats()] does not overflow on a large `subset`.
#' 9. Fields that differ in only their number of rows, or of columns, are an error.
#'
#' @section Corrected results of objects:
#' In these places SpatialVx ignores an argument, mixes up its objects, or stops with an error.
#' `smoothier.legacy` does not undo these corrections.
#'
#' * [FeatureFinder()] returns no object if none has a size from `min.size` to `max.size`. SpatialVx
#'   then keeps them all.
#' * [deltamm()] joins each object with its best partners. SpatialVx takes the partners of the last
#'   object, and scrambles the second layer of `Q`. **The matches can therefore differ.** With
#'   `type = "original"`, they also differ unless the objects' bounding box has the first cell.
#' * [FeatureMatchAnalyzer()] compares the pairs that were matched, and `ph` uses `k`. After
#'   `deltamm()`, SpatialVx compares objects of equal number. After `centmatch()`, it takes the
#'   observed object's number for `k`.
#' * [interester()] applies `weights`, `b1` and `b2` in the order of `properties`.
#' * These work instead of failing: the analyzer after `minboundmatch()` or `MergeForce()`,
#'   `minboundmatch()` with no pair in reach, `deltamm()` with one object, the interest of `med` and
#'   `msd`, `imomenter()` of an image, and the summary of a field with no object or with `NA`.
#'
#' @section Oddities of objects that are kept:
#' Published numbers rest on these, so smoothier has them too.
#'
#' * The first of two `thresh` or `fac` is the observation's, but the first `smoothpar`, `min.size`
#'   or `max.size` is the forecast's.
#' * Distance maps are chamfer distances, and not Euclidean ones.
#' * Centroids read `loc` down the columns, even if the set has `loc.byrow = TRUE`.
#' * [saller()] departs from the paper, which [sal()] follows.
#' * In [FeatureAxis()], `fac` scales only the major axis.
#' * In [FeatureComps()], `angle.diff` is not folded: 175 against 5 degrees gives 170. `bearing`
#'   reads cells as degrees. `aty = "radial"` maps a bearing `v` to `v + 360` below 0, `v` up to 45,
#'   `90 - v` up to 90, and `450 - v` above.
#' * Two groups of `implicit.merges` are never joined, so [MergeForce()] can put one object in both.
#' * In [FeatureTable()], the standard errors of `HSS` and `GSS` take the base rate over the correct
#'   negatives instead of the total. That of `FAR` has the factor `1 - POD` on both its terms.
#'
#' @section Other differences from SpatialVx:
#' * smoothier attaches no other package and has no data sets. A script that calls `image.plot()`
#'   or `tim.colors()` needs `library(fields)`, and one that calls `as.im()` or `flipxy()` needs
#'   `library(spatstat)`.
#' * smoothier's [fss()] masks `verification::fss()`, which takes the observation first and has
#'   other arguments. If both are attached, write the package's name before the function's.
#' * Verification sets and the results of the neighborhood methods have an extra class, before
#'   SpatialVx's. Test them with [inherits()], not with `class(x) ==`.
#' * Objects and their matches have SpatialVx's classes. If SpatialVx is loaded too, its `print()`,
#'   `summary()` and `plot()` methods serve them.
#' * An object's `sma.fit` has only the coefficients, `n`, `r2` and `pval`, and its minor axis is
#'   not clipped. There are no methods for `ci()` and `distill()`: use `summary()` and `unlist()`.
#' * [upscale2dfun()] applies a single `threshold` to both fields.
#' * The `*2dfun` helpers leave out a cell that is missing in either field. In SpatialVx,
#'   [fss2dfun()] drops missing cells separately from each of the three means in the FSS, so they
#'   may be over different cells. `options(smoothier.legacy = TRUE)` does the same. With missing
#'   cells, `fuzzy`, `bss` and the contingency scores of [upscale2dfun()] differ from SpatialVx's
#'   even with that option.
#' * [pragmatic2dfun()] takes only 0 and 1 as observed events.
#' * `bcts` and `bcets` are solved to full precision, and differ from about the fifth digit.
#' * A `subset` of [make.SpatialVx()] may not name a cell twice.
#' * A set stores its thresholds as matrices. SpatialVx stores the default quantiles as vectors with
#'   names such as `"10%"`, and those names are lost here. The labels `qs` are the same.
#' * `summary()` of a set gives one summary for each field, where SpatialVx gives one for each of a
#'   field's columns.
#' * `print()` has a different layout, and returns its argument.
#' * [thresholder()] keeps the dimensions of an array.
#' * `hist()` with `threshold.num` leaves out the values below the threshold. SpatialVx counts them
#'   in the lowest bin.
#' * Plots use other colors, titles and layouts. SpatialVx cannot plot an infinite upscaling `bias`,
#'   which the corrected score is where only the forecast has events.
#' * Some mistakes that SpatialVx ignores are errors: an unknown method or statistic, a `time.point`
#'   that the set lacks, and a `loc` of the wrong length.
#'
#' @section Differences from smoothie:
#' * A kernel with a side of 2, and `epanechnikov` or `minvar` with `h`, give the result that their
#'   formula defines.
#' * A field with one row or column stays a matrix, and a numeric data frame is read as a matrix.
#' * A third element of `xdim`, or a third dimension of 1 as in `x[, , 1, drop = FALSE]`, is
#'   ignored. In smoothie it scales the result down.
#' * Both packages round the result with [zapsmall()]. A value that lies exactly halfway, as with
#'   weights of 1/64 on whole numbers, may round the other way. Its last digit then differs by one.
#' * A side that is a whole number but for rounding error, such as `n = 0.7 / 0.1`, is taken as that
#'   number. smoothie cuts it down to 6, and its weights then no longer add up to 1.
#' * A parameter that should be one number, such as `n` or `sigma`, may not be a vector, and `x` may
#'   not be complex.
#' * `Inf` in `x`, or a weight that is not finite, is an error instead of a field of `NaN`.
#' * An unknown type, a missing parameter and a `W` or `X` of the wrong size get errors that say so.
#'
#' @examples
#' observed <- forecast <- matrix(0, 20, 20)
#' observed[9:12, 9:12] <- 1
#' forecast[7:14, 7:14] <- 1
#' both_ways <- function(score) {
#'   old <- options(smoothier.legacy = FALSE)
#'   on.exit(options(old))
#'   corrected <- score()
#'   options(smoothier.legacy = TRUE)
#'   rbind(corrected, legacy = score())
#' }
#' set <- make.SpatialVx(observed, forecast, thresholds = 1)
#' part <- make.SpatialVx(observed, forecast, thresholds = 1, subset = 1:200)
#'
#' # 1. The forecast covers every observed event
#' both_ways(function() unlist(hoods2d(set, "mincvr", levels = 1)$mincvr))
#'
#' # 2. A lone event, forecast perfectly
#' lone <- replace(0 * observed, 210, 1)
#' perfect <- make.SpatialVx(lone, lone, thresholds = 1)
#' both_ways(function() unlist(hoods2d(perfect, "mincvr", levels = 3)$mincvr))
#'
#' # 3 and 4
#' both_ways(function() unlist(hoods2d(part, "fuzzy", levels = 3)$fuzzy))
#' both_ways(function() unlist(vxstats(observed, forecast[c(4:20, 1:3), ], "bcts")))
#'
#' # 5 and 6
#' pphindcast2d(part, levels = 3)$Pthresh
#' upscale2d(set, levels = 3, smooth.fun = "disk2dsmooth")$rmse
#'
#' # 7, 8 and 9
#' hoods2d(part, "fss", levels = 3)$fss$values
#' vxstats(rep(0:1, 1e5), rep(0:1, 1e5), "ets", subset = 1:2e5)$ets
#' try(make.SpatialVx(observed, forecast[-1, ]))
#'
#' # smoothie
#' kernel2dsmooth(rbind(1:4), "boxcar", n = 2)
#' try(kernel2dsmooth(rbind(c(1, Inf)), "boxcar", n = 3))
#' @name differences
NULL

# Says whether to give SpatialVx's numbers. Call it only for a score that depends on the answer,
# since it may tell the user of the corrections.
wants_legacy <- function() {
  legacy <- getOption("smoothier.legacy")
  if (!is.null(legacy)) {
    return(check_flag(legacy, "options(smoothier.legacy)"))
  }
  inform_once(
    "corrections", "smoothier corrects some SpatialVx scores: see ?smoothier::differences. ",
    "Set options(smoothier.legacy = FALSE) to hide this, or TRUE for SpatialVx's numbers."
  )
  FALSE
}

# Exchanges the forecast and the observation in the tables of `methods`.
swap_tables <- function(sums, methods) {
  for (method in methods) {
    columns <- table_columns(method)[2:3]
    sums[columns] <- sums[rev(columns)]
  }
  sums
}

# Puts into some `sums` SpatialVx's fuzzy table for a subset, which counts where it should sum.
with_counted_fuzzy_table <- function(sums, observed, forecast) {
  count <- function(first, second) sum(first < second, na.rm = TRUE)
  sums[table_columns("fuzzy")] <- list(
    count(observed, forecast), count(observed, 1 - forecast),
    count(1 - observed, forecast), count(1 - observed, 1 - forecast)
  )
  sums
}

# Returns SpatialVx's FSS of fractions with missing cells. Its three means may be over different
# cells.
unpaired_skill <- function(forecast, observed) {
  mean_square <- function(x) mean(x^2, na.rm = TRUE)
  fractions_skill(list(
    fss_error = mean_square(forecast - observed),
    fss_reference = mean_square(forecast) + mean_square(observed)
  ))
}
