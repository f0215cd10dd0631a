# Builds the pkgdown site in the folder that is its argument. pkgdown takes pages only from the top
# of a package, so it is given a copy with docs/ there and the README's links to match.
site <- commandArgs(trailingOnly = TRUE)
copy <- tempfile()
dir.create(copy)
parts <- c("DESCRIPTION", "NAMESPACE", "NEWS.md", "_pkgdown.yml", "inst", "man", "vignettes")
pages <- c(Sys.glob("LICENSE*"), Sys.glob("docs/*.md"))
stopifnot(file.copy(c(parts, pages), copy, recursive = TRUE))

readme <- gsub("](docs/", "](", readLines("README.md"), fixed = TRUE)
readme <- gsub("[(]vignettes/(\\w+)[.]Rmd[)]", "(articles/\\1.html)", readme)
writeLines(readme, file.path(copy, "README.md"))

unlink(site, recursive = TRUE)
pkgdown::build_site(copy, override = list(destination = site), install = FALSE, new_process = FALSE)
stopifnot(file.copy(Sys.glob("docs/*.png"), site))
