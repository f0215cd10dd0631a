# Chooses slices by variable and level.

check_one_variable <- function(variable) {
  if (!is.numeric(variable)) {
    return(check_strings(variable, "variable"))
  }
  check_numbers(variable, "variable", min = 1, whole = TRUE)
}

check_one_level <- function(level) {
  if (is.character(level)) check_strings(level, "level") else check_number(level, "level")
}

check_variable <- function(variable, ensemble) {
  if (is.numeric(variable) && !setequal(names(variable), sides)) {
    layers <- check_one_variable(variable)
    return(list(layers, if (!ensemble) layers))
  }
  if (!is.null(variable)) per_side(variable, "variable", check_one_variable)
}

# This error has its own class, so that one file that lacks the variable need not stop the call.
abort_absent <- function(...) {
  abort(..., kind = "absent")
}

# The slices of one variable at one level. `where` names them in a message.
choose_slices <- function(slices, variable, level, where, are_members = FALSE) {
  slices <- take(slices, choose_variable(slices, variable, where, are_members))
  is_by_hand <- is.numeric(variable) && is.null(level) && !are_members
  if (is_by_hand) slices else take(slices, choose_level(slices, level, where))
}

choose_variable <- function(slices, variable, where, are_members = FALSE) {
  if (is.numeric(variable)) {
    return(choose_layers(slices, variable, where))
  }
  names <- unique(slices$variable)
  if (is.null(variable)) {
    check_sole_variable(slices, where, are_members)
    return(seq_along(slices$path))
  }
  own <- rows_named(slices, variable)
  rows <- own %or% which(is_among(variable, slices$plain_names, tolower)) %or%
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
  is_derived <- length(own) == 0 && !anyNA(slices$plain_names[rows])
  if (length(matched) > 1 && (is_derived || any(slices$format[rows] == "netcdf"))) {
    abort("`variable` fits several in ", where, ": ", quoted(matched), ". Name one of those.")
  }
  rows
}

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

rows_named <- function(slices, variable) {
  is_called <- function(fold) {
    fold(slices$variable) %in% fold(variable) | is_among(variable, slices$aliases, fold)
  }
  is_netcdf_name <- slices$format == "netcdf" & slices$variable %in% variable
  which(if (any(is_netcdf_name)) is_netcdf_name else is_called(identity)) %or%
    which(is_called(tolower))
}

# Whether a `name` is in each of some `lists`, which have tabs between their names.
is_among <- function(name, lists, fold) {
  !is.na(lists) & grepl(
    paste0("\t", fold(name), "\t"), paste0("\t", fold(lists), "\t"), fixed = TRUE
  )
}

# GDAL knows more GRIB names than we do. For each of our variables, ask it about one file.
rows_named_by_gdal <- function(slices, variable) {
  samples <- slices$path[slices$format == "grib" & !duplicated(slices$variable)]
  if (length(samples) == 0 || !rlang::is_installed("terra")) {
    return(integer())
  }
  ours <- lapply(unique(samples), function(path) {
    own <- slices$path == path
    slices$variable[own][grib_elements(path)[slices$layer[own]] %in% variable]
  })
  which(slices$variable %in% unlist(ours))
}

choose_level <- function(slices, level, where) {
  rows <- seq_along(slices$path)
  levels <- function() {
    names <- unique(slices$level_name[rows])
    some_of(quote_each(names[!is.na(names)]), 30)
  }
  # An observation often has no level, and is then assumed to be at the requested one.
  has_choice <- !all(is.na(slices$level)) || length(unique(slices$level_name)) > 1
  if (!is.null(level) && has_choice) {
    is_chosen <- if (is.character(level)) {
      slices$level_name == level
    } else {
      abs(slices$level - level) <= 1e-6 * abs(level)
    }
    rows <- which(is_chosen) %or% abort_absent(
      "`level` must be one of those in ", where, " (", levels(), "), not ", describe(level), "."
    )
  }
  if (length(unique(stats::na.omit(slices$level_name[rows]))) > 1) {
    abort(where, " has several levels: ", levels(), ". Choose one with `level`, by number or name.")
  }
  rows
}
