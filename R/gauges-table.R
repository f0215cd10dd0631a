# The `gauges-` files read a table of stations, which has a row for each report: one station's value
# at one time. gauges-csv.R splits a file into columns of text, gauges-values.R makes numbers and
# times of those, and gauges-columns.R finds each column's "role", such as `lat` or `observed`. This
# file parses the table, and finds the stations' cells on a grid.
#
# A position has a `first` and a `second` coordinate in one "system": `row` and `column`, `lon` and
# `lat`, or `x` and `y`.

# Parses a data frame or a file of stations. Values among `codes` are missing. Returns a list of:
#
# * `observed`, `first`, `second` and `source_row`, and perhaps `case`, `valid_time` and `period`,
#   each with an element for each report;
# * `mark`, which is "T" for a value that was written as a trace, and "-" for a dash;
# * `carried`, the columns that go into the result, and `names_of`, those that name the stations;
# * `system`, as "row", "lon" or "x", and the `names` of the position's columns;
# * `value_name`, the name of the values' column, any `named_units` in that name, and as `units` its
#   first value if that is a `units` object.
read_stations <- function(table, codes = NULL) {
  table <- as_station_table(table)
  if (!is.data.frame(table)) {
    abort_argument("stations", "be a data frame, or the path of a CSV file", describe(table))
  }
  points <- if (inherits(table, "sf")) point_columns(table)
  if (!is.null(points)) table <- sf::st_drop_geometry(table)
  table <- as.list(table)[names(table)]
  for (name in names(table)) check_key(table[[name]], paste0("stations$", name))
  is_name <- plain_words(names(table)) %in% station_names
  table[is_name] <- lapply(table[is_name], with_plain_spaces)
  table <- join_date_and_time(table)
  roles <- station_columns(names(table))
  if (is.na(roles[["observed"]])) {
    abort(
      "`stations` needs the column `observed`, but has ", some_of(quote_each(names(table))),
      ". For a file with another separator, or lines above its header, give its path instead.",
      kind = "table"
    )
  }
  parse <- function(role, reader) {
    if (!is.na(roles[[role]])) reader(table[[roles[[role]]]], paste0("stations$", roles[[role]]))
  }
  system <- points$system %||% position_system(roles)
  position <- points$position %||%
    lapply(system, parse, if (system[1] == "row") as_whole else as_finite)
  reports <- list(
    first = position[[1]], second = position[[2]], observed = parse("observed", as_observed),
    case = parse("case", as_numbers), valid_time = parse("valid_time", as_seconds),
    period = station_periods(table), mark = parse("observed", value_marks),
    source_row = seq_along(table[[1]])
  )
  reports$observed[reports$observed %in% codes] <- NA
  used <- roles[c("observed", "case", "station", if (is.null(points)) system, "valid_time")]
  carried <- carried_columns(
    table[!names(table) %in% used], reports, table[[roles[["station"]]]], system
  )
  values <- table[[roles[["observed"]]]]
  is_blank <- is.na(reports$first) & is.na(reports$observed)
  for (column in table) is_blank[is_blank] <- is.na(as_text(column[is_blank]))
  if (all(is_blank)) {
    abort("`stations` must have a row for each station, but has none filled in.", kind = "table")
  }
  names <- if (is.null(points)) unname(roles[system]) else system
  # A stray space must not make two stations of one.
  names_of <- lapply(table[plain_words(names(table)) %in% station_names], as_text, "stations")
  c(
    take(Filter(Negate(is.null), reports), !is_blank),
    list(carried = take(carried, !is_blank), system = system[1], names = names),
    list(names_of = take(names_of, !is_blank)),
    list(units = if (inherits(values, "units")) values[1], value_name = roles[["observed"]]),
    list(named_units = units_in_name(roles[["observed"]]))
  )
}

# Replaces the no-break spaces in `names`, which spreadsheets and web pages write, by plain spaces.
with_plain_spaces <- function(names) {
  if (is.factor(names)) levels(names) <- with_plain_spaces(levels(names))
  if (is.character(names)) gsub("[\u00a0\u2007\u202f]", " ", names) else names
}

# Returns "T" for each value that is written as a trace of rain, "-" for a dash, and otherwise NA.
value_marks <- function(x, arg) {
  marks <- toupper(if (has_numbers(x)) character(length(x)) else as_text(x, arg))
  c("T", "T", "T", "-", "-")[match(marks, c("T", "TR", "TRACE", "-", "--"))]
}

# Parses the observed values. A trace is 0, and a dash is NA.
as_observed <- function(x, arg) {
  marks <- value_marks(x, arg)
  if (!all(is.na(marks))) x <- ifelse(is.na(marks), as.character(x), c("T" = "0", "-" = NA)[marks])
  as_finite(x, arg)
}

# Returns the column `period` in seconds, or NULL. A column of that name that holds no lengths of
# time means something else to the user, and gives NULL too.
station_periods <- function(table) {
  values <- table[[match("period", plain_words(names(table)))]]
  periods <- if (!is.null(values)) {
    tryCatch(as_period(values, "period"), smoothier_error = function(error) NULL)
  }
  if (!all(is.na(periods))) periods
}

# Joins the columns `date` and `time` into one. Gauge exports often give the day and the time of day
# apart.
join_date_and_time <- function(table) {
  parts <- match(c("date", "time"), plain_words(names(table)))
  if (anyNA(parts) || "valid_time" %in% names(table)) {
    return(table)
  }
  args <- paste0("stations$", names(table)[parts])
  texts <- Map(as_text, table[parts], args)
  # A time such as "130" is refused: read.csv() takes the zero off 0130, which could then be 13:00.
  is_clear <- ifelse(grepl("^[0-9]{1,2}(:|$)", texts[[2]]), TRUE, NA)
  check_parsed(is_clear, texts[[2]], args[2], "times of day such as \"12:00\"")
  is_known <- !is.na(texts[[1]]) & !is.na(texts[[2]])
  table[[parts[1]]] <- ifelse(is_known, paste(texts[[1]], texts[[2]]), NA)
  table[-parts[2]]
}

# Returns the columns that go into the result: the `station`, the time and the position of the
# parsed `reports`, and then the user's `others`.
carried_columns <- function(others, reports, station, system) {
  position <- stats::setNames(reports[c("first", "second")], system)
  carried <- c(
    list(station = station %||% first_rows(reports)),
    if (!is.null(reports[["valid_time"]])) list(valid_time = as_utc(reports$valid_time)),
    position[!system %in% names(others)], others
  )
  check_free_names(names(carried), "stations", "brier")
  carried
}

# Numbers the stations of a table that does not name them. A station gets the first row at its
# position, so that it keeps its number from case to case. Two stations at the same position in one
# case get different numbers.
first_rows <- function(stations) {
  keys <- Filter(Negate(is.null), stations[c("first", "second", "case", "valid_time")])
  turns <- ranks_within(codes_of(keys))
  places <- row_codes(stations$first, stations$second, turns)
  match(places, places)
}

as_finite <- function(x, arg) {
  numbers <- as_numbers(x, arg)
  check_parsed(replace(numbers, is.infinite(numbers), NA), numbers, arg, "finite numbers")
}

as_whole <- function(x, arg) {
  numbers <- as_finite(x, arg)
  is_whole <- abs(numbers - round(numbers)) < 1e-6
  check_parsed(ifelse(is_whole, round(numbers), NA_real_), numbers, arg, "whole numbers")
}

# Returns the two roles of the first system for which the table has both columns. `roles` is a
# result of station_columns().
position_system <- function(roles) {
  systems <- list(c("row", "column"), c("lon", "lat"), c("x", "y"))
  Find(function(system) !anyNA(roles[system]), systems) %||% abort(
    "`stations` needs a position: the columns `lon` and `lat`, `x` and `y`, or `row` and `column`.",
    kind = "table"
  )
}

check_only_points <- function(table) {
  check_installed("sf", "for its points")
  if (!all(sf::st_geometry_type(table) == "POINT")) abort("`stations` must hold only points.")
}

# Returns the `system` and the `position` of sf's points: in longitude and latitude if they have a
# projection, and otherwise as they are.
point_columns <- function(table) {
  check_only_points(table)
  is_placed <- !is.na(sf::st_crs(table))
  places <- sf::st_coordinates(if (is_placed) sf::st_transform(table, 4326) else table)
  list(
    system = if (is_placed) c("lon", "lat") else c("x", "y"),
    position = list(unname(places[, 1]), unname(places[, 2]))
  )
}

# Returns a matrix with the row and the column of each station, with NA where it is off the grid.
locate_stations <- function(stations, grid, shape) {
  places <- cbind(stations$first, stations$second)
  if (stations$system != "row" && !has_coordinates(grid)) {
    abort("`forecast` has no coordinates, so `stations` needs `row` and `column`.", kind = "grid")
  }
  cells <- switch(stations$system,
    row = places,
    x = cells_on_axes(places, grid_of_centers(grid)),
    lon = cells_on_globe(places, grid)
  )
  cells[!(cells >= 1 & cells <= rep(shape, each = nrow(cells))) %in% TRUE] <- NA
  cells
}

# Returns the rows and the columns of `places` that are in the coordinates of a grid's axes.
cells_on_axes <- function(places, grid) {
  if (is.null(grid[["x"]])) {
    abort(
      "`forecast` is on a curvilinear grid, so `stations` needs `lon` and `lat`.", kind = "grid"
    )
  }
  edges <- lapply(grid[c("x", "y")], cell_corners)
  if (is_lon_lat(grid)) places[, 1] <- (places[, 1] - edges$x[1]) %% 360 + edges$x[1]
  # A cell holds its western and its northern edge.
  find <- function(values, edges) {
    slack <- 1e-9 * diff(edges[1:2]) * c(rep(1, length(edges) - 1), -1)
    findInterval(values, edges - slack)
  }
  cbind(find(-places[, 2], -edges$y), find(places[, 1], edges$x))
}

# Returns the rows and the columns of `places` that are in longitude and latitude.
cells_on_globe <- function(places, grid) {
  centers <- grid_of_centers(grid)
  if (is_lon_lat(centers)) {
    return(cells_on_axes(places, centers))
  }
  if (identical(grid[["crs"]], "")) {
    abort("`forecast` has no projection, so `stations` needs `x` and `y`.", kind = "grid")
  }
  places[which(abs(places[, 2]) > 90), ] <- NA
  if (!is.null(grid[["extent"]])) {
    known <- which(!is.na(rowSums(places)))
    degrees <- places[known, , drop = FALSE]
    places[known, ] <- suppressWarnings(terra::project(degrees, "EPSG:4326", grid$crs))
    return(cells_on_axes(places, centers))
  }
  cells <- engine_result(engine_locate(grid, places, engine_settings()), "stations")
  if (is.character(cells)) {
    abort("`stations` cannot be placed, since the forecast ", cells, ".", kind = "grid")
  }
  floor(cells + 0.5)
}
