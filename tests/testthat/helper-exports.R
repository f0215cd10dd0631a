# These helpers serve the tests that call every export.

# Returns the arguments of a valid call of each export that computes. The calls are built around a
# field `x` of 0s and 1s that is 8 by 6.
export_calls <- function(x) {
  y <- (pattern(8, 6, 3) > 8) + 0
  set <- function() make.SpatialVx(x, y, thresholds = 1)
  scores <- function() rbind(fss(x, y, 1, c(1, 3)), fss(y, x, 1, c(1, 3)))
  hoods <- function(...) list(object = set(), levels = c(1, 3), ...)
  pair <- list(forecast = x, observed = y)
  features <- FeatureFinder(set(), do.smooth = FALSE)
  masks <- disjointer(x)
  matched <- centmatch(features)
  summed <- calculate_summed_field(enlarge_matrix(x, 2))
  both_summed <- list(fsum1enl = summed, fsum2enl = 2 * summed, d = 2)
  list(
    kernel2dsmooth = list(x = x, kernel.type = "gauss", nx = 3, ny = 4, sigma = 1),
    kernel2dmeitsjer = list(type = "radial", nx = 3, ny = 4, a = 1, m = 2, d = 1),
    Fourier2d = list(x = x, kdim = c(3, 3)),
    hoods2dsmooth = list(x = x, lambda = 3),
    gauss2dsmooth = list(x = x, lambda = 1, nx = 4, ny = 4),
    disk2dsmooth = list(x = x, lambda = 2),
    make.SpatialVx = list(X = x, Xhat = y),
    hoods2d = hoods(),
    upscale2d = hoods(),
    pphindcast2d = hoods(),
    vxstats = list(X = x, Xhat = y),
    thresholder = list(x = x, th = 1),
    fss2dfun = list(sPy = x, sPx = y),
    fuzzyjoint2dfun = list(sPy = x, sPx = y),
    MinCvg2dfun = list(sIy = x, sIx = y),
    multicon2dfun = list(sIy = x, Ix = y),
    pragmatic2dfun = list(sPy = y, Ix = x),
    upscale2dfun = list(sYy = x, sYx = y, threshold = 1),
    calculate_FSSvector_from_binary_fields = list(fbin1 = x, fbin2 = y, nvector = 3),
    calculate_dFSS = list(fbin1 = x, fbin2 = y),
    calculate_FSSwind = list(findex1 = y + 1, findex2 = 2 - y, nvector = 3),
    enlarge_matrix = list(f = x, d = 2),
    calculate_summed_field = list(f = x),
    calculate_fractions_from_enlarged_summed_field = list(fsumenl = summed, n = 3, d = 2),
    calculate_FSS_from_enlarged_summed_fields = c(both_summed, n = 3),
    calculate_FSSvector_from_enlarged_summed_fields = c(both_summed, nvector = 3),
    FeatureFinder = list(object = set(), thresh = 0.6),
    disjointer = list(x = x),
    imomenter = list(x = x),
    FeatureProps = list(x = masks[[1]], Im = x),
    FeatureAxis = list(x = masks[[1]]),
    centdist = list(x = masks[[1]], y = features$Y.feats[[1]]),
    FeatureComps = list(Y = features$Y.feats[[1]], X = masks[[1]]),
    saller = list(x = features),
    centmatch = list(x = features),
    minboundmatch = list(x = features),
    deltamm = list(x = features, N = 21),
    interester = list(x = features),
    MergeForce = list(x = matched),
    FeatureMatchAnalyzer = list(x = matched),
    FeatureTable = list(x = matched),
    smooth_field = list(x = x, kernel = kernel_disk(2)),
    detail_fields = list(x = x, kernels = list(kernel_box(3))),
    window_statistic = list(x = x, window = 3, statistic = "sd"),
    kernel_box = list(size = 3),
    kernel_disk = list(radius = 2),
    kernel_gaussian = list(sigma = c(1, 2)),
    kernel_epanechnikov = list(radius = 2),
    kernel_shuman = list(mu = 0.5),
    shuman_smooth = list(x = x),
    shuman_response = list(mu = 0.5, wavelength = 4),
    shuman_design = list(peak = 1.1, wavelength = 4, response = 0.5),
    verify_neighborhood = c(pair, list(thresholds = 1, sizes = 3, methods = first_methods)),
    fss = c(pair, thresholds = 1, sizes = 3),
    pool_scores = list(scores = scores()),
    useful_scale = list(scores = scores()),
    as_scores = list(scores = scores()),
    failures = list(scores = scores()),
    neighborhood_roc = c(pair, threshold = 1, size = 3),
    neighborhood_probability = list(members = x, threshold = 1, size = 3),
    neighborhood_crps = c(pair, sizes = 3),
    neighborhood_errors = c(pair, sizes = 3),
    sal = pair,
    power_spectrum = pair,
    neighborhood_reliability = c(pair, thresholds = 1, sizes = 3),
    cell_thresholds = list(fields = x),
    window_extract = list(x = x, points = cbind(row = 2:3, column = 4), windows = list(near = 3)),
    fss_map = c(pair, threshold = 1, size = 3),
    agreement_scales = c(pair, limit = 3),
    verify_stations = list(
      forecast = x, stations = data.frame(row = 1:3, column = 2, observed = 0:2), thresholds = 1,
      sizes = 3
    ),
    as_field = list(values = x, x = 1:6, y = 1:8),
    example_rain = list(shape = c(8, 6))
  )
}

clean_field <- function() {
  (pattern(8, 6) > 8) + 0
}

# Returns every value in a `result` other than text, however deeply it is nested.
result_values <- function(result) {
  values <- function(x) if (is.character(x)) NULL else as.complex(unclass(x))
  unname(unlist(rapply(list(unclass(result)), values, how = "list")))
}
