# Lints all the R code. Scripts that are sourced together share their names, so those are declared.
library(smoothier)
library(testthat)
shared <- c(Sys.glob("tests/testthat/helper-*.R"), setdiff(Sys.glob("bench/*.R"), "bench/run.R"))
for (file in shared) source(file)
folders <- c("R", "tests", "tools", "dev", "bench", "vignettes")
files <- setdiff(
  list.files(folders, "[.]R(md)?$", full.names = TRUE, recursive = TRUE), "R/extendr-wrappers.R"
)
lints <- unlist(lapply(files, lintr::lint), recursive = FALSE)
for (lint in lints) print(lint)
quit(status = as.integer(length(lints) > 0))
