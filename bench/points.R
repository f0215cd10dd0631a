# From a list of points to a grid. The target is refined with the source, so both grow alike.

bench_points <- function(rain) {
  parallels <- c(320, 640, 1280)
  paths <- vapply(parallels, octahedral_file, "")
  on.exit(unlink(paths))
  # `edges` are the west, east, south and north, and `degrees` is the side of a cell for O1280.
  rows <- function(region, edges, degrees) {
    Map(points_row, paths, parallels, region, list(edges), degrees * 1280 / parallels)
  }
  write_table("From points to a grid", c(
    rows("Europe", c(-25, 45, 30, 70), 0.0625), rows("the globe", c(-180, 180, -90, 90), 0.25)
  ))
}

octahedral_file <- function(parallels) {
  path <- tempfile(fileext = ".grib2")
  status <- system2(Sys.getenv("PYTHON", "python3"), c("bench/peer_points.py", parallels, path))
  if (status != 0) stop("ecCodes did not write the grid O", parallels, call. = FALSE)
  path
}

points_row <- function(path, parallels, region, edges, degrees) {
  # An odd shift keeps a center from lying midway between two points, where either is right.
  x <- seq(edges[1] + degrees / 2, edges[2], degrees) + degrees / (100 * pi)
  y <- seq(edges[4] - degrees / 2, edges[3], -degrees)
  grid <- as_field(matrix(0, length(y), length(x)), x, y, "EPSG:4326")
  count <- 4 * parallels * (parallels + 9)
  shape <- paste(prettyNum(dim(grid), big.mark = ","), collapse = " x ")
  work <- paste0("O", parallels, " onto ", region, ", ", shape)
  peer <- python_peer("scipy", list(points = path, x = x, y = y))
  row <- beside(
    work, peer, function() read_fields(path, grid = grid, regrid = "nearest"), 1e-7, turns = 2
  )
  cbind(
    row[1], "points, millions" = count / 1e6, row[-1],
    "ours a point, ns" = 1e6 * row[["ours, ms"]] / count,
    "ours by `\"mean\"`, ms" = best_time(read_fields(path, grid = grid))
  )
}
