# Chooses slices by their variable and their vertical level. Throughout, `where` is what a message
# calls the slices, such as "`forecast`".

# Checks the `variable` of one side, which is a name or the numbers of some layers.
check_one_variable <- function(variable) {
  if (!is.numeric(variable)) {
    return(check_strings(variable, "variable"))
  }
  check_numbers(variable, "variable", min = 1, whole = TRUE)
}

check_one_vertical_level <- function(value) {
  if (is.character(value)) check_strings(value, "level") else check_number(value, "level")
}

# Returns a list with the `variable` of each side, or NULL. For an ensemble, numbers of layers that
# name no side apply to the forecast alone.
check_variable <- function(variable, ensemble) {
  if (is.numeric(variable) && !setequal(names(variable), sides)) {
    layers <- check_one_variable(variable)
    return(list(layers, if (!ensemble) layers))
  }
  if (!is.null(variable)) per_side(variable, "variable", check_one_variable)
}

# Raises the error for a variable or a vertical level that is absent. The error has a class of its
# own, so that one file that lacks the variable need not stop the call.
abort_absent <- function(...) {
  abort(..., kind = "absent")
}

# Returns the slices of one variable at one vertical level. Layers that the user chose by number may
# lie at several vertical levels, unless they `are_members` or a `vertical_level` is given.
choose_slices <- function(slices, variable, vertical_level, where, are_members = FALSE) {
  slices <- take(slices, choose_variable(slices, variable, where, are_members))
  is_by_hand <- is.numeric(variable) && is.null(vertical_level) && !are_members
  if (is_by_hand) slices else take(slices, choose_vertical_level(slices, vertical_level, where))
}

# Returns the rows of the slices that `variable` selects. A name is looked for among the slices'
# names and aliases, then among the variables that they are derived from, then among GDAL's names.
choose_variable <- function(slices, variable, where, are_members = FALSE) {
  if (is.numeric(variable)) {
    return(choose_layers(slices, variable, where))
  }
  names <- unique(slices$variable)
  if (is.null(variable)) {
    check_sole_variable(slices, where, are_members)
    return(seq_along(slices$path))
  }
  named_rows <- rows_named(slices, variable)
  rows <- named_rows %or% which(is_among(variable, slices$plain_names, tolower)) %or%
    rows_named_by_gdal(slices, variable)
  if (length(rows) == 0) {
    abort_absent(
      "`variable` must be one of those in ", where, " (", some_of(quote_each(names), 30), "), not ",
      quoted(variable), ".",
      if (where != "`paths`") {
        " If the forecast and the observation differ, give both: `c(\"tp\", \"rain\")`."
      }
    )
  }
  matched <- unique(slices$variable[rows])
  is_derived <- length(named_rows) == 0 && !anyNA(slices$plain_names[rows])
  if (length(matched) > 1 && (is_derived || any(slices$format[rows] == "netcdf"))) {
    abort("`variable` fits several in ", where, ": ", quoted(matched), ". Name one of those.")
  }
  rows
}

# Raises an error if the `slices` have several variables, since the user must then name one.
check_sole_variable <- function(slices, where, are_members) {
  names <- unique(slices$variable)
  # GDAL's band names are arbitrary, often the file's name, so names may differ between files.
  # Several bands in one file are members or different variables.
  is_bands <- all(slices$format == "gdal") && (are_members || !anyDuplicated(slices$path))
  if (length(names) > 1 && !is_bands) {
    abort(
      where, " has several variables: ", some_of(quote_each(names), 30),
      ". Name one with `variable`."
    )
  }
}

# Returns the rows of the slices with these numbers of `layers`. The rows of a single file are in
# the order of `layers`.
choose_layers <- function(slices, layers, where) {
  if (!all(layers %in% slices$layer)) {
    abort_absent(
      "`variable` must be among the ", max(slices$layer), " layers of ", where, ", not ",
      plain(setdiff(layers, slices$layer)[1]), "."
    )
  }
  rows <- which(slices$layer %in% layers)
  if (all(slices$path == slices$path[1])) match(layers, slices$layer) else rows
}

# Returns the rows of the slices whose name or alias is `variable`. The exact name of a NetCDF
# variable wins over an alias, and letter case is ignored only if nothing else matches.
rows_named <- function(slices, variable) {
  is_called <- function(fold) {
    fold(slices$variable) %in% fold(variable) | is_among(variable, slices$aliases, fold)
  }
  is_netcdf_name <- slices$format == "netcdf" & slices$variable %in% variable
  which(if (any(is_netcdf_name)) is_netcdf_name else is_called(identity)) %or%
    which(is_called(tolower))
}

# Says whether a `name` is in each of some `lists`, which have tabs between their names. The
# function `fold`, such as tolower(), is applied to both first.
is_among <- function(name, lists, fold) {
  !is.na(lists) & grepl(
    paste0("\t", fold(name), "\t"), paste0("\t", fold(lists), "\t"), fixed = TRUE
  )
}

# Returns the rows of the GRIB slices that GDAL calls `variable`. GDAL knows more GRIB names than we
# do, so it is asked about one file for each of our variables.
rows_named_by_gdal <- function(slices, variable) {
  samples <- slices$path[slices$format == "grib" & !duplicated(slices$variable)]
  if (length(samples) == 0 || !rlang::is_installed("terra")) {
    return(integer())
  }
  our_names <- lapply(unique(samples), function(path) {
    in_file <- slices$path == path
    slices$variable[in_file][grib_elements(path)[slices$layer[in_file]] %in% variable]
  })
  which(slices$variable %in% unlist(our_names))
}

# Returns the rows of the slices at a `vertical_level`, which is a number, a name or NULL. Raises an
# error if the rows would still have several vertical levels.
choose_vertical_level <- function(slices, vertical_level, where) {
  rows <- seq_along(slices$path)
  choices <- function() {
    names <- unique(slices$level_name[rows])
    some_of(quote_each(names[!is.na(names)]), 30)
  }
  # An observation often has no vertical level, and is then assumed to be at the requested one.
  has_choice <- !all(is.na(slices$level)) || length(unique(slices$level_name)) > 1
  if (!is.null(vertical_level) && has_choice) {
    is_chosen <- if (is.character(vertical_level)) {
      slices$level_name == vertical_level
    } else {
      abs(slices$level - vertical_level) <= 1e-6 * abs(vertical_level)
    }
    rows <- which(is_chosen) %or% abort_absent(
      "`level` must be one of those in ", where, " (", choices(), "), not ",
      describe(vertical_level), "."
    )
  }
  if (length(unique(stats::na.omit(slices$level_name[rows]))) > 1) {
    abort(
      where, " has several levels: ", choices(), ". Choose one with `level`, by number or name."
    )
  }
  rows
}
