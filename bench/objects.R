# SAL, and the finding and matching of objects.

bench_objects <- function(rain) {
  ours <- function() sal(rain$forecast, rain$observed)
  scores <- unlist(as.data.frame(ours())[c("structure", "amplitude", "location")])
  peer <- python_peer("opencv", c(rain, list(task = "sal")))
  write_table("SAL", list(beside("`sal()`", peer, ours, 1e-9, scores)))
  set <- make.SpatialVx(rain$observed, rain$forecast)
  bench_matching(set)
  bench_object_memory(set)
}

# Each task is the same call in SpatialVx's namespace and in ours, on the objects that it found.
bench_matching <- function(set) {
  find <- function(package) package$FeatureFinder(set, smoothpar = 10.5, thresh = 5)
  found <- list()
  features <- function(package) {
    name <- getNamespaceName(package)
    found[[name]] <<- found[[name]] %||% find(package)
    found[[name]]
  }
  tasks <- list(
    "`FeatureFinder()` and `saller()`" = function(package) {
      unlist(unclass(package$saller(find(package)))[c("S", "A", "L")])
    },
    "`FeatureMatchAnalyzer(centmatch())`" = function(package) {
      vapply(package$FeatureMatchAnalyzer(package$centmatch(features(package))), `[[`, 0, "bdelta")
    },
    "`interester()`" = function(package) package$interester(features(package))$total.interest,
    # The other layers of `Q` are among our corrections.
    "`deltamm()`" = function(package) suppressWarnings(package$deltamm(features(package)))$Q[, , 1]
  )
  smoothier <- asNamespace("smoothier")
  rows <- Map(names(tasks), tasks, f = function(work, task) {
    peer <- function() {
      if (is.null(run_r("SpatialVx", features))) NULL else run_r("SpatialVx", task)
    }
    beside(work, peer, function() task(smoothier), 1e-6, turns = 1)
  })
  if (any(lengths(rows) > 0)) write_table("Objects beside SpatialVx", rows)
}

# The memory is what R's heap holds with the result, less what it held before.
bench_object_memory <- function(set) {
  held <- function(package) {
    before <- sum(gc()[, 2])
    features <- package$FeatureFinder(set)
    c(length(features$X.feats) + length(features$Y.feats), sum(gc()[, 2]) - before)
  }
  ours <- held(asNamespace("smoothier"))
  theirs <- run_r("SpatialVx", held)$answer[2] %||% NA
  write_table("Memory of the result of `FeatureFinder()`", table_row(
    objects = ours[1], "SpatialVx, MiB" = theirs, "ours, MiB" = ours[2], ratio = theirs / ours[2]
  ))
}
