# Lets a store remember each file's listing and checksum, so that a later call need not open it.

# Returns each file's size and modification time as text, for a cheap test of whether it changed.
file_stamps <- function(paths) {
  details <- file.info(paths, extra_cols = FALSE)
  sprintf("%.0f %.6f", details$size, as.double(details$mtime))
}

# Returns a list with a value of some `kind` for each of the `paths`, from the `store` if possible.
# The function `find` computes the values of the files that are new, have changed, or were seen by
# another `version`. A new value is stored if it `is_lasting`.
remembered <- function(store, kind, paths, find, is_lasting, version = "") {
  stamps <- paste(file_stamps(paths), version, recycle0 = TRUE)
  stored <- with_store(store, function(db) {
    statement <- "SELECT ? AS place, value FROM files WHERE path = ? AND kind = ? AND stamp = ?"
    query(db, statement, list(seq_along(paths), paths, rep(kind, length(paths)), stamps))
  })
  values <- replace(vector("list", length(paths)), stored$place, from_blobs(stored$value))
  new <- setdiff(seq_along(paths), stored$place)
  if (length(new) > 0) values[new] <- find(paths[new])
  new <- new[vapply(values[new], is_lasting, NA)]
  if (length(new) > 0) {
    rows <- list(
      path = paths[new], kind = rep(kind, length(new)), stamp = stamps[new],
      value = as_blobs(values[new])
    )
    write <- function(db) upsert(db, "files", rows, c("path", "kind"))
    # This write only saves time. The verification warns if its cases cannot be written either.
    tryCatch(write_store(store, write), smoothier_store = invisible)
  }
  values
}
