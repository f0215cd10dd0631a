#' @description
#' smoothier smooths 2-D fields and scores gridded forecasts by neighborhood methods.
#'
#' * To smooth, start with [smooth_field()]. To verify, start with [fss()].
#' * Scripts written for smoothie or SpatialVx keep working: see [kernel2dsmooth()], [hoods2d()]
#'   and the list of [differences].
#'
#' @section Options:
#' * `smoothier.threads`: the most threads that a call uses. The default is the number of cores
#'   that the process may use when the package is loaded. It is at most what Slurm, Grid Engine,
#'   PBS or LSF gave the job, and at most 2 under `R CMD check`. Small inputs stay on one thread.
#'   Results are identical for any number.
#' * `smoothier.progress`: whether a verification that takes some seconds shows a progress bar. The
#'   default is `TRUE` in an interactive R.
#' * `smoothier.date_order`: `"dmy"` or `"mdy"`, for dates such as `01/06/2025`. See
#'   [station_files].
#' * `smoothier.legacy`: `TRUE` gives SpatialVx's numbers where ours are corrected.
#' * `smoothier.path`: forces `"running_sums"`, `"separable"`, `"direct"` or `"fft"`, where the
#'   kernel allows it. For tests and benchmarks.
#' * `smoothier.simd`: forces `"avx512"`, `"avx2"`, `"neon"` or `"baseline"`, where the processor
#'   has it. Instruction sets and paths may differ in the last bits of a result.
#'
#' @section Errors and limits:
#' Every error has the class `smoothier_error`, and one for its kind, such as `smoothier_grid`.
#'
#' | kind | cause |
#' | --- | --- |
#' | `argument`, `table` | an argument, or a column of a table, is not of the form that is needed |
#' | `shape`, `grid`, `units`, `period`, `members` | fields do not fit together in that |
#' | `unreadable`, `unwritable` | a file cannot be read or written |
#' | `absent`, `unmatched` | the files lack what was asked for, or have no case in common |
#' | `checkpoint` | a checkpoint is damaged, or was made with other settings |
#' | `store` | a store cannot be opened, or the file is none |
#' | `infinite`, `overflow` | a value is infinite, or too large |
#' | `package` | an optional package is needed |
#' | `engine` | a bug in smoothier |
#' | `memory`, `limit` | the memory is refused, or the request is past one of the limits below |
#'
#' | what | limit |
#' | --- | --- |
#' | the side of a box or a Gaussian window | 100,000 cells |
#' | a kernel built as a matrix; a padded grid, such as `W` | 2^28 cells (16,384 squared) |
#' | levels, sizes or thresholds in one call | 100,000 |
#' | cases times thresholds times sizes in one call | 10,000,000 |
#' | agreement scales; codes in a field of `regions` | 10,000 |
#' | a slice of a file: see [list_fields()] | 2^28 cells |
#' | sweeps of a Shuman filter | 10,000,000 |
#'
#' Long calls stop on Ctrl-C.
#' @keywords internal
"_PACKAGE"
