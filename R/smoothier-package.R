# The `smoothier-` files concern the package as a whole. This file is its help page,
# smoothier-hooks.R runs as it is loaded, and smoothier-metrics.R lists the metrics that it then
# registers.

#' @description
#' smoothier smooths 2-D fields and scores gridded forecasts by neighborhood methods.
#'
#' * To smooth, start with [smooth_field()]. To verify, start with [fss()] for fields
#'   and [verify_archive()] for files. To show the scores, see [write_report()].
#' * Scripts written for smoothie or SpatialVx keep working: see [kernel2dsmooth()], [hoods2d()]
#'   and the list of [differences].
#'
#' @section Terms:
#' | term | meaning |
#' | --- | --- |
#' | field | values on a 2-D grid: a matrix, a raster, or an array whose layers are such grids |
#' | present cell | a cell that is not missing (`NA`) |
#' | window | the neighborhood: the cells around a cell, such as a box of 9 x 9 |
#' | event | a value that passes a threshold, such as rain of at least 1 mm |
#' | fraction | the share of a window's cells that are events |
#' | base rate | the share of all scored cells that are observed events |
#' | case | one forecast field, or one ensemble, with the observed field that it is scored against |
#' | sums | the totals from which a score is computed. Unlike scores, they add up over cases |
#' | pooling | adding the sums of several cases, and computing one score from the totals |
#' | slice | one 2-D field in a file: one variable at one time, level and member |
#' | run | the forecasts that a model made from one start time, its `reference_time` |
#' | valid time | the time that a field is for. For an accumulation, the end of its period |
#' | lead | the hours from the start of the run to the valid time |
#' | period | the time over which a field is accumulated or averaged, such as 1 hour |
#' | native functions | smoothier's own, as opposed to those that replace smoothie and SpatialVx |
#'
#' @section Options:
#' * `smoothier.threads`: the most threads that a call uses. The default is the number of cores
#'   that the process may use when the package is loaded. It is at most what Slurm, Grid Engine,
#'   PBS or LSF gave the job, and at most 2 under `R CMD check`. Small inputs stay on one thread.
#'   Results are identical for any number.
#' * `smoothier.progress`: whether a verification that takes some seconds shows a progress bar. The
#'   default is `TRUE` in an interactive R.
#' * `smoothier.read_ahead`: the MiB that a verification from files may hold for later cases, in
#'   each process. The default is 512. See "Chunks and compressed files" in [verify_files()].
#' * `smoothier.date_order`: `"dmy"` or `"mdy"`, for dates such as `01/06/2025`. See
#'   [station_files].
#' * `smoothier.legacy`: `TRUE` reproduces SpatialVx's numbers where smoothier corrects them. See
#'   [differences].
#' * `smoothier.path`: forces the smoothing algorithm `"running_sums"`, `"separable"`, `"direct"` or
#'   `"fft"`, where the kernel allows it. For tests and benchmarks.
#' * `smoothier.simd`: forces the instruction set `"avx512"`, `"avx2"`, `"neon"` or `"baseline"`,
#'   where the processor has it. The last bits of a result may depend on the instruction set and the
#'   algorithm.
#'
#' @section Errors and limits:
#' Every error has the class `smoothier_error`, and a second class for its kind, such as
#' `smoothier_grid`.
#'
#' | kind | cause |
#' | --- | --- |
#' | `argument`, `table` | an argument, or a column of a table, is not of the form that is needed |
#' | `shape`, `grid`, `units`, `period`, `members` | the fields do not match in that respect |
#' | `unreadable`, `unwritable` | a file cannot be read or written |
#' | `absent`, `unmatched` | the files lack what was asked for, or have no case in common |
#' | `checkpoint` | a checkpoint is damaged, or was made with other settings |
#' | `store` | a store cannot be opened, or the file is not a store |
#' | `infinite`, `overflow` | a value is infinite, or too large |
#' | `package` | an optional package is needed |
#' | `engine` | a bug in smoothier |
#' | `memory`, `limit` | memory runs out, or the request exceeds a limit below |
#'
#' | what | limit |
#' | --- | --- |
#' | the width of a box or a Gaussian window | 100,000 cells |
#' | a kernel built as a matrix; a padded grid, such as `W` | 2^28 cells (16,384 squared) |
#' | levels, sizes or thresholds in one call | 100,000 |
#' | cases times thresholds times sizes in one call | 10,000,000 |
#' | agreement scales; codes in a field of `regions` | 10,000 |
#' | a slice of a file: see [list_fields()] | 2^28 cells |
#' | sweeps of a Shuman filter | 10,000,000 |
#' | pairs of objects to match | 10,000,000 |
#' | objects of one field in [deltamm()] | 10,000 |
#' | Baddeley's deltas in one call, times the cells of their grid | 10^12 |
#'
#' Long calls stop on Ctrl-C.
#' @keywords internal
"_PACKAGE"
