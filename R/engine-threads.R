# Decides how many threads a call of the engine uses.

thread_count <- function() {
  threads <- getOption("smoothier.threads")
  if (is.null(threads)) {
    return(session$default_threads)
  }
  check_index(threads, "options(smoothier.threads)", limits$threads)
}

# The environment variables in which Slurm, Grid Engine, Torque, PBS Pro and LSF say how many cores
# a job has on its machine.
scheduler_variables <- c(
  "SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "NSLOTS", "PBS_NUM_PPN", "NCPUS", "LSB_DJOB_NUMPROC"
)

# Returns the number of `cores`, but at most what a scheduler granted, and 2 under R CMD check.
default_threads <- function(cores = engine_cores()) {
  is_limited <- !tolower(Sys.getenv("_R_CHECK_LIMIT_CORES_")) %in% c("", "false")
  is_check <- nzchar(Sys.getenv("_R_CHECK_PACKAGE_NAME_"))
  granted <- grep("^[1-9][0-9]*$", trimws(Sys.getenv(scheduler_variables)), value = TRUE)
  min(cores, as.double(granted), if (is_limited || is_check) 2)
}
