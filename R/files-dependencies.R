# Finds what a user's function depends on besides its code: the functions that it calls, the values
# that it holds, and the versions of the packages that it uses.

# Returns a checksum of the dependencies of a function, or NULL if it has none outside base R and
# this package.
dependency_checksum <- function(user_function) {
  dependencies <- function_dependencies(user_function, new.env())
  if (length(dependencies) == 0) {
    return(NULL)
  }
  path <- tempfile()
  on.exit(unlink(path))
  # The first 14 bytes hold the version of R.
  writeBin(serialize(dependencies, NULL, version = 2)[-(1:14)], path)
  unname(tools::md5sum(path))
}

# Returns a list of plain values that describe the dependencies of a function. The environment
# `visited` lists the functions and environments that are described already.
function_dependencies <- function(user_function, visited) {
  uses <- code_uses(
    c(as.list(formals(user_function)), body(user_function)), names(formals(user_function))
  )
  home <- environment(user_function)
  held_values <- sapply(setdiff(uses$names, uses$written), simplify = FALSE, function(name) {
    # An argument of an enclosing function may be missing.
    held <- tryCatch(get0(name, home), error = function(error) NULL)
    # What the function writes into an environment, such as a count of its calls, is no input.
    describe_held(held, visited, sub(".*[$]", "", uses$written))
  })
  versions <- lapply(uses$packages, package_stamp)
  Filter(length, c(held_values, versions))
}

# Returns a `value` as plain data that are the same in every session. Any entries of an environment
# that are `ignored` are left out.
describe_held <- function(value, visited, ignored = NULL) {
  if (is.function(value) || is.environment(value)) {
    return(describe_scoped(value, visited, ignored))
  }
  # terra keeps its objects' contents outside R.
  if (isS4(value) && inherits(value, c("SpatRaster", "SpatVector"))) value <- terra::wrap(value)
  if (is.language(value)) {
    return(deparse(value))
  }
  contents <- if (is.list(value)) lapply(unclass(value), describe_held, visited)
  if (is.atomic(value)) contents <- as.vector(unclass(value))
  Filter(length, c(list(contents), lapply(attributes(value), describe_held, visited)))
}

# Returns a function or an environment as plain data. If it belongs to a package, package_stamp()
# describes it.
describe_scoped <- function(value, visited, ignored) {
  home <- if (is.function(value)) environment(value) %||% baseenv() else value
  if (isNamespace(home) || identical(home, baseenv())) {
    return(package_stamp(environmentName(home), if (is.function(value)) deparse(value)))
  }
  if (identical(value, globalenv()) || any(vapply(visited$values, identical, NA, value))) {
    return(NULL)
  }
  visited$values <- c(visited$values, value)
  if (is.function(value)) {
    return(list(deparse(value), function_dependencies(value, visited)))
  }
  names <- sort(setdiff(ls(value), ignored), method = "radix")
  lapply(mget(names, value), describe_held, visited)
}

# Returns the name and version of a `package`, with any `code` of it. R's packages and this one give
# NULL, so that an upgrade of either does not score every case again.
package_stamp <- function(package, code = NULL) {
  is_fixed <- package %in% c("smoothier", "base", "stats", "utils", "methods", "tools", "grDevices")
  if (!is_fixed && nzchar(system.file(package = package))) {
    c(package, as.character(utils::packageVersion(package)), code)
  }
}

# Reads a list of expressions, the `code`, in the order in which they run. Returns the `names` that
# they take from outside, the `packages` that they name, and what they have `written` outside, as
# "count" or "log$count". The names that are `bound` are local from the start.
code_uses <- function(code, bound) {
  uses <- list(names = character(), packages = character(), written = character())
  note <- function(kind, words) uses[[kind]] <<- union(uses[[kind]], words)
  walk <- function(expression) {
    if (is.name(expression)) note("names", setdiff(as.character(expression), c("", bound)))
    if (!is.call(expression)) {
      return()
    }
    parts <- as.list(expression)
    switch(deparse(parts[[1]])[1],
      "::" = , ":::" = note("packages", as.character(parts[[2]])),
      "$" = , "@" = walk(parts[[2]]),
      "<-" = , "=" = , "for" = {
        walk(parts[[3]])
        if (is.call(parts[[2]])) walk(parts[[2]]) else bound <<- c(bound, as.character(parts[[2]]))
        if (is.call(parts[[2]])) note("written", deparse1(parts[[2]]))
        lapply(parts[-(1:3)], walk)
      },
      "<<-" = c(walk(parts[[3]]), note("written", deparse1(parts[[2]]))),
      "function" = {
        inner <- code_uses(c(as.list(parts[[2]]), parts[[3]]), c(bound, names(parts[[2]])))
        Map(note, names(inner), inner)
      },
      lapply(parts, walk)
    )
  }
  lapply(code, walk)
  uses
}
