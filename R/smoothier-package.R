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
#' * `smoothier.legacy`: `TRUE` gives SpatialVx's numbers where ours are corrected.
#' * `smoothier.path`: forces `"running_sums"`, `"separable"`, `"direct"` or `"fft"`, where the
#'   kernel allows it. For tests and benchmarks.
#' * `smoothier.simd`: forces `"avx512"`, `"avx2"`, `"neon"` or `"baseline"`, where the processor
#'   has it. Instruction sets and paths may differ in the last bits of a result.
#'
#' @section Errors and limits:
#' Bad input gets an error of class `smoothier_error`. So does a request past one of these limits,
#' before anything is allocated, and one for which the engine cannot get the memory.
#'
#' | what | limit |
#' | --- | --- |
#' | the side of a box or a Gaussian window | 100,000 cells |
#' | a kernel built as a matrix; a padded grid, such as `W` | 2^28 cells (16,384 squared) |
#' | levels, sizes or thresholds in one call | 100,000 |
#' | cases times thresholds times sizes in one call | 10,000,000 |
#' | agreement scales | 10,000 |
#' | a slice of a file: see [list_fields()] | 2^28 cells |
#' | sweeps of a Shuman filter | 10,000,000 |
#'
#' Long calls stop on Ctrl-C.
#' @keywords internal
"_PACKAGE"
