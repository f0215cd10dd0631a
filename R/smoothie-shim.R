# Installs the "shim": a tiny package called smoothie that re-exports smoothier's functions.

#' Stand in for smoothie, without editing any script
#'
#' Installs a tiny package called smoothie that re-exports smoothier's seven smoothie functions.
#' With `lib` first on the library path, `library(smoothie)`, `smoothie::kernel2dsmooth()` and the
#' packages that import smoothie, such as SpatialVx, then run on smoothier.
#'
#' Put `lib` on the path before smoothie is loaded, with `.libPaths(c(lib, .libPaths()))` or the
#' environment variable `R_LIBS`. smoothier must be on the path too. No other package is changed.
#'
#' To undo it, take `lib` off the path or call `remove.packages("smoothie", lib)`. If you replaced
#' the real smoothie, install that again.
#'
#' @param lib String. The library to install into, which is created if need be. A folder of its own
#'   makes the shim easy to switch on and off.
#' @param overwrite Flag. Replace the real smoothie, if that is in `lib`?
#' @return The path of the installed shim, invisibly.
#' @family smoothie functions
#' @examples
#' \donttest{
#' lib <- tempfile("shim")
#' install_smoothie_shim(lib)
#' packageDescription("smoothie", lib)$Title
#' remove.packages("smoothie", lib)
#' }
#' @export
install_smoothie_shim <- function(lib, overwrite = FALSE) {
  lib <- path.expand(check_strings(lib, "lib"))
  target <- file.path(lib, "smoothie")
  if (!check_flag(overwrite, "overwrite") && file.exists(target) && !is_shim(target)) {
    abort(
      "`lib` holds the real smoothie, in ", quoted(target), ". Name another library, or use ",
      "`overwrite = TRUE` to replace it."
    )
  }
  dir.create(lib, showWarnings = FALSE, recursive = TRUE)
  if (!dir.exists(lib) || file.access(lib, 2) != 0) {
    abort_argument("lib", "be a folder that can be written to", quoted(lib))
  }
  source <- tempfile("smoothie")
  on.exit(unlink(source, recursive = TRUE))
  write_shim(source)
  install_source(source, lib)
  inform(
    "Installed the shim. To use it, run this before smoothie is loaded:\n",
    "  .libPaths(c(", quoted(normalizePath(lib, "/")), ", .libPaths()))"
  )
  invisible(target)
}

# The field of a DESCRIPTION file that tells the shim from the real smoothie.
shim_marker <- "Config/smoothier/shim"

is_shim <- function(folder) {
  description <- file.path(folder, "DESCRIPTION")
  file.exists(description) && any(startsWith(readLines(description, warn = FALSE), shim_marker))
}

write_shim <- function(folder) {
  dir.create(file.path(folder, "R"), recursive = TRUE)
  notice <- "This smoothie is a shim: its functions are those of the package smoothier."
  writeLines(c(
    "Package: smoothie",
    "Title: A Shim that Re-Exports 'smoothier'",
    # The version is just past that of the real smoothie, so that version requirements are met.
    "Version: 1.0-4.1",
    "Author: The smoothier authors",
    paste("Maintainer:", utils::maintainer("smoothier")),
    paste("Description:", notice, "See ?smoothier::install_smoothie_shim."),
    "License: MIT",
    "Imports: smoothier",
    paste0(shim_marker, ": true")
  ), file.path(folder, "DESCRIPTION"))
  functions <- toString(c(
    "kernel2dsmooth", "kernel2dmeitsjer", "Fourier2d", "hoods2dsmooth", "gauss2dsmooth",
    "disk2dsmooth", "identity2dsmooth"
  ))
  writeLines(
    sprintf(c("importFrom(smoothier, %s)", "export(%s)"), functions),
    file.path(folder, "NAMESPACE")
  )
  writeLines(
    sprintf(".onAttach <- function(...) packageStartupMessage(%s)", quoted(notice)),
    file.path(folder, "R", "attach.R")
  )
}

# Installs the package in the folder `source` into the library `lib`, in a new R process.
install_source <- function(source, lib) {
  # The new process must find this smoothier. R CMD check's start-up file must not run, nor the
  # user's, which may set the libraries anew.
  saved <- Sys.getenv(c("R_LIBS", "R_TESTS"), NA)
  on.exit({
    Sys.unsetenv(names(saved))
    if (!all(is.na(saved))) do.call(Sys.setenv, as.list(saved[!is.na(saved)]))
  })
  libraries <- c(dirname(find.package("smoothier")), .libPaths())
  Sys.setenv(R_LIBS = paste(libraries, collapse = .Platform$path.sep), R_TESTS = "")
  arguments <- c("--vanilla", "CMD", "INSTALL", "-l", shQuote(lib), shQuote(source))
  output <- suppressWarnings(
    system2(file.path(R.home("bin"), "R"), arguments, stdout = TRUE, stderr = TRUE)
  )
  if (!is.null(attr(output, "status"))) {
    abort(
      "The shim could not be installed into `lib`:\n", paste(output, collapse = "\n"),
      kind = "unwritable"
    )
  }
}
