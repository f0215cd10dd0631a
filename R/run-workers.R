# Spreads tasks over the workers of the user's future plan.

# An outcome for each of the `tasks`. `report` takes the share of them that is done.
spread_tasks <- function(tasks, job, report) {
  step <- if (isNamespaceLoaded("progressr")) progressr::progressor(length(tasks)) else invisible
  if (length(tasks) == 0 || !has_workers()) {
    return(score_tasks(tasks, job, function(done) c(step(), report(done))))
  }
  if (is.null(job[["entries"]])) {
    # Workers that can reach this folder save finished cases in it, in case they die.
    folder <- tempfile("smoothier-")
    dir.create(folder)
    on.exit(unlink(folder, recursive = TRUE))
    job$entries <- file.path(folder, paste0(seq_along(job$source$tasks), ".rds"))
  }
  # Consecutive tasks share slices, so each worker gets a consecutive range.
  count <- min(future::nbrOfWorkers(), length(tasks))
  shares <- unname(split(tasks, ceiling(seq_along(tasks) * count / length(tasks))))
  ours <- options()[startsWith(names(options()), "smoothier.")]
  collect <- entry_collector(tasks, job)
  job$keep <- keep_nothing
  watch <- if (!is.null(job[["store"]]) || shows_progress()) {
    function() c(collect(), report(mean(file.exists(job$entries[tasks]))))
  }
  results <- on_workers(shares, "score_share", job, worker_places(count), ours, step, watch = watch)
  outcomes <- do.call(c, Map(salvage_outcomes, results, shares, list(job)))
  collect(outcomes)
  outcomes
}

# Only the calling process writes a store. This returns a function that gives it the entries which
# the workers have left since the last call, and in the end those of the other `outcomes`.
entry_collector <- function(tasks, job) {
  uncollected <- if (!is.null(job[["store"]])) tasks
  function(outcomes = NULL) {
    done <- uncollected[file.exists(job$entries[uncollected])]
    for (task in done) job$keep(readRDS(job$entries[task]), task)
    uncollected <<- setdiff(uncollected, done)
    # Workers on other machines leave no files here, so take their sums from the outcomes. That
    # works only if the sums have not been combined.
    for (task in if (is.null(job$scorer$combine)) uncollected) {
      own <- outcomes[[match(task, tasks)]]
      if (!is.null(own[["sums"]])) job$keep(c(own$sums, own["notes"]), task)
    }
  }
}

# A plan that is set in an option or the environment starts when future is loaded.
has_workers <- function() {
  has_plan <- isNamespaceLoaded("future") || !is.null(getOption("future.plan")) ||
    nzchar(Sys.getenv("R_FUTURE_PLAN"))
  has_plan && rlang::is_installed("future") && !inherits(future::plan(), "sequential")
}

# Calls this package's function `name` on each of `x`. A worker that dies gives an error as its
# result. future would attach a package that it is told of, in this process too, and so mask others.
# `watch` is called now and then while they work.
on_workers <- function(x, name, ..., watch = NULL) {
  futures <- lapply(x, function(element) {
    tryCatch(
      future::future(
        quote(do.call(asNamespace("smoothier")[[name]], arguments, quote = TRUE)),
        substitute = FALSE, envir = baseenv(),
        globals = list(name = name, arguments = list(element, ...)),
        # terra's C++ code touches the random seed without drawing from it.
        seed = NULL
      ),
      FutureError = identity
    )
  })
  value <- function(own) {
    while (!is.null(watch) && !future::resolved(own)) c(watch(), Sys.sleep(0.1))
    future::value(own)
  }
  lapply(futures, function(own) {
    if (inherits(own, "error")) own else tryCatch(value(own), FutureError = identity)
  })
}

salvage_outcomes <- function(result, tasks, job) {
  if (!inherits(result, "error")) {
    return(result)
  }
  reason <- paste("its worker died:", sub("\n.*", "", conditionMessage(result)))
  gather_outcomes(tasks, job, function(task) {
    entry <- read_or_null(job$entries[task])
    is_done <- is.list(entry) && !is.null(entry[["notes"]])
    if (is_done) as_outcome(entry, task, job) else list(kind = "worker", reason = reason)
  })
}

# The place of each of `count` workers. A queue gives each job cores of its own.
worker_places <- function(count) {
  plan <- future::plan()
  is_queue <- inherits(plan, "batchtools") && !inherits(plan, "batchtools_multicore")
  if (!is_queue && count > 1) {
    unlist(Filter(is.character, on_workers(seq_len(count), "worker_place")))
  }
}

# Workers share their cores if they are on one machine, and in one task of a scheduler's job.
worker_place <- function(...) {
  task <- c("SLURM_JOB_ID", "SLURM_STEP_ID", "SLURM_PROCID", "JOB_ID", "PBS_JOBID", "LSB_JOBID")
  toString(c(Sys.info()[["nodename"]], Sys.getenv(task)))
}

score_share <- function(tasks, job, places, given_options, step) {
  old <- options(utils::modifyList(list(smoothier.threads = NULL), given_options))
  on.exit(options(old))
  sharers <- max(1, sum(places == worker_place()))
  options(smoothier.threads = max(1, thread_count() %/% sharers))
  score_tasks(tasks, job, function(done) step())
}
