# Writes a text file whole, or else leaves the old file as it was.

check_writable <- function(file) {
  path <- path.expand(file)
  if (!nzchar(path) || dir.exists(path) || !dir.exists(dirname(path))) {
    abort_argument("file", "be a file in an existing folder", quoted(file), kind = "unwritable")
  }
  path
}

# Writes `lines` in UTF-8 beside `file`, and then moves them into place. The size is checked first,
# since R's connections can be silent on a full disk.
write_whole_lines <- function(lines, file) {
  path <- check_writable(file)
  staged <- tempfile(".smoothier-", dirname(path))
  on.exit(unlink(staged))
  bytes <- charToRaw(paste0(enc2utf8(lines), "\n", collapse = ""))
  problem <- tryCatch(
    {
      writeBin(bytes, staged)
      if (file.size(staged) != length(bytes) || !file.rename(staged, path)) "the disk may be full"
    },
    warning = conditionMessage, error = conditionMessage
  )
  if (!is.null(problem)) {
    abort("`file` ", quoted(file), " could not be written: ", problem, ".", kind = "unwritable")
  }
}
