# Stops the installation, with advice, unless a recent enough Rust is there.

required_rust <- function() {
  requirements <- read.dcf("DESCRIPTION", "SystemRequirements")[[1]]
  numeric_version(sub(".*rustc >= ([0-9.]+).*", "\\1", requirements))
}

stop_for_rust <- function(problem) {
  message(
    "\n", problem, "\n",
    "smoothier needs cargo and rustc ", required_rust(), " or later.\n",
    "  - To install them, follow https://rust-lang.org/tools/install\n",
    "  - To update them, run: rustup update stable\n",
    "Then install smoothier again.\n"
  )
  quit(status = 1)
}

tool_version <- function(tool) {
  output <- suppressWarnings(
    tryCatch(system2(tool, "--version", stdout = TRUE, stderr = FALSE), error = function(e) NULL)
  )
  line <- grep(paste0("^", tool, " [0-9]+[.][0-9]+"), output, value = TRUE)
  if (length(line) == 0) {
    stop_for_rust(paste(tool, "was not found, or does not run."))
  }
  message("Using ", line[1])
  numeric_version(regmatches(line[1], regexpr("[0-9]+([.][0-9]+)+", line[1])))
}

check_rust <- function() {
  tool_version("cargo")
  found <- tool_version("rustc")
  if (found < required_rust()) {
    stop_for_rust(paste("rustc", found, "is too old."))
  }
}
