# What a store remembers of each file, so that the next run need not open it.

# Each file's size and modification time, as a cheap test of whether it has changed.
file_stamps <- function(paths) {
  details <- file.info(paths, extra_cols = FALSE)
  sprintf("%.0f %.6f", details$size, as.double(details$mtime))
}

# A list with a value of some `kind` for each of the `paths`. `find` gives those of the files that
# are new or have changed, or that another `version` has seen. A value is kept if it `is_lasting`.
remembered <- function(store, kind, paths, find, is_lasting, version = "") {
  stamps <- paste(file_stamps(paths), version, recycle0 = TRUE)
  found <- with_store(store, function(db) {
    statement <- "SELECT ? AS place, value FROM files WHERE path = ? AND kind = ? AND stamp = ?"
    query(db, statement, list(seq_along(paths), paths, rep(kind, length(paths)), stamps))
  })
  values <- replace(vector("list", length(paths)), found$place, from_blobs(found$value))
  new <- setdiff(seq_along(paths), found$place)
  if (length(new) > 0) values[new] <- find(paths[new])
  new <- new[vapply(values[new], is_lasting, NA)]
  if (length(new) > 0) {
    rows <- list(
      path = paths[new], kind = rep(kind, length(new)), stamp = stamps[new],
      value = as_blobs(values[new])
    )
    write <- function(db) upsert(db, "files", rows, c("path", "kind"))
    # This only saves time. The run says so if its cases cannot be written either.
    tryCatch(write_store(store, write), smoothier_store = invisible)
  }
  values
}
