# Spreads tasks over the workers of the user's future plan.

# Scores some `tasks` on the workers, or here if there are none, and adds their outcomes to the
# `tally`. `report` takes the share of the tasks that is done.
spread_tasks <- function(tasks, verification, tally, report) {
  if (!reads_files(verification$source)) {
    return(score_tasks(tasks, verification, tally, report))
  }
  step <- if (isNamespaceLoaded("progressr")) progressr::progressor(length(tasks)) else invisible
  if (has_workers()) {
    score_on_workers(tasks, verification, tally, report, step)
  } else {
    score_tasks(tasks, verification, tally, function(done) c(step(), report(done)))
  }
}

# Scores some `tasks` on the workers, and adds their outcomes to the `tally`. Workers write one
# shared cache, and call `step` after each task. This process copies their entries from that cache
# to any other.
score_on_workers <- function(tasks, verification, tally, report, step) {
  shared <- Find(is_shared_cache, verification$caches)
  others <- Filter(Negate(is_shared_cache), verification$caches)
  if (is.null(shared)) {
    folder <- tempfile("smoothier-")
    dir.create(folder)
    on.exit(unlink(folder, recursive = TRUE))
    shared <- scratch_cache(folder)
  }
  uncopied <- if (length(others) > 0) tasks
  watch <- function() {
    uncopied <<- copy_entries(uncopied, shared, others, tally)
    report(mean(shared$holds(tasks)))
  }
  # Consecutive tasks share slices, so each worker gets a consecutive range.
  count <- min(future::nbrOfWorkers(), length(tasks))
  shares <- unname(split(tasks, ceiling(seq_along(tasks) * count / length(tasks))))
  lookups <- lapply(verification$spec[["by_cell"]], `[[`, "lookup")
  results <- on_workers(
    shares, "score_share", replace(verification, "caches", list(list(shared))),
    worker_places(count), options()[startsWith(names(options()), "smoothier.")], step,
    watch = if (length(others) > 0 || shows_progress()) watch,
    needs = reader_needs(unname(c(verification$source$options[["reader"]], lookups)))
  )
  for (index in seq_along(shares)) {
    add_share(results[[index]], shares[[index]], verification, shared, tally)
  }
  uncopied <- copy_entries(uncopied, shared, others, tally)
  # Workers on other machines leave no files here. Their outcomes serve, unless they were added up.
  for (task in if (!verification$metric$pools_cases) uncopied) {
    outcome <- tally$outcomes()[[task]]
    if (!is.null(outcome[["sums"]])) put_entry(others, task, outcome, tally)
  }
}

# Copies the entries of some `tasks` from the `shared` cache to the `others`. Returns the tasks that
# the shared cache does not hold yet.
copy_entries <- function(tasks, shared, others, tally) {
  for (task in tasks[shared$holds(tasks)]) {
    entry <- shared$get(task)[[1]]
    if (!is.null(entry)) {
      put_entry(others, task, entry, tally)
      tasks <- tasks[tasks != task]
    }
  }
  tasks
}

# Says whether the user has a future plan that is not sequential. A plan that is set in an option or
# an environment variable counts too, and starts when future is loaded.
has_workers <- function() {
  has_plan <- isNamespaceLoaded("future") || !is.null(getOption("future.plan")) ||
    nzchar(Sys.getenv("R_FUTURE_PLAN"))
  has_plan && rlang::is_installed("future") && !inherits(future::plan(), "sequential")
}

# Calls this package's function `name` on each of some `elements`, each in a future, and returns the
# results. A worker that dies gives an error as its result. `watch` is called now and then while the
# workers are busy. `needs` is a result of reader_needs().
#
# The function is found by its name because future would attach a package that it is told of, in
# this process too, and so mask other packages.
on_workers <- function(elements, name, ..., watch = NULL, needs = NULL) {
  futures <- lapply(elements, function(element) {
    tryCatch(
      future::future(
        bquote(do.call(asNamespace("smoothier")[[.(name)]], .smoothier_arguments, quote = TRUE)),
        substitute = FALSE, envir = baseenv(), packages = needs$packages,
        globals = c(list(.smoothier_arguments = list(element, ...)), needs$globals),
        # terra's C++ code touches the random seed without drawing from it.
        seed = NULL
      ),
      FutureError = identity
    )
  })
  value <- function(future) {
    while (!is.null(watch) && !future::resolved(future)) c(watch(), Sys.sleep(0.1))
    future::value(future)
  }
  lapply(futures, function(future) {
    if (inherits(future, "error")) future else tryCatch(value(future), FutureError = identity)
  })
}

# Returns the `globals` and the attached `packages` that some `readers` use. A function takes its
# enclosing environments to a worker, but neither the global variables nor the attached packages.
reader_needs <- function(readers) {
  readers <- Filter(is.function, readers)
  reader_uses <- lapply(readers, function(reader) {
    future::getGlobalsAndPackages(quote(reader), environment(), globals = TRUE)
  })
  globals <- do.call(c, lapply(reader_uses, function(needs) as.list(unclass(needs$globals))))
  names <- intersect(as.character(names(globals)), ls(globalenv(), all.names = TRUE))
  # Packages are attached in the order that they have here, so the same functions are masked.
  attached <- rev(sub("^package:", "", grep("^package:", search(), value = TRUE)))
  list(
    globals = mget(names, globalenv()),
    packages = intersect(attached, unlist(lapply(reader_uses, `[[`, "packages"))) %or% NULL
  )
}

# Adds to the `tally` the `result` of the worker that had these `tasks`. If the worker died, the
# tasks that it finished are in the `shared` cache.
add_share <- function(result, tasks, verification, shared, tally) {
  if (!inherits(result, "error")) {
    for (place in seq_along(tasks)) tally$add(tasks[place], result$outcomes[[place]])
    return(tally$add_unkept(result$unkept))
  }
  reason <- paste("its worker died:", sub("\n.*", "", conditionMessage(result)))
  for (task in tasks) {
    entry <- shared$get(task)[[1]]
    failure <- list(kind = "worker", reason = reason)
    tally$add(task, if (is.null(entry)) failure else as_outcome(entry, task, verification))
  }
}

# Returns the result of worker_place() on each of `count` workers, or NULL if they need not share
# cores. A queue gives each job cores of its own.
worker_places <- function(count) {
  plan <- future::plan()
  is_queue <- inherits(plan, "batchtools") && !inherits(plan, "batchtools_multicore")
  if (!is_queue && count > 1) {
    unlist(Filter(is.character, on_workers(seq_len(count), "worker_place")))
  }
}

# Returns text that is the same for workers that share their cores: those on one machine, and in one
# task of a scheduler's job.
worker_place <- function(...) {
  job_variables <- c(
    "SLURM_JOB_ID", "SLURM_STEP_ID", "SLURM_PROCID", "JOB_ID", "PBS_JOBID", "LSB_JOBID"
  )
  toString(c(Sys.info()[["nodename"]], Sys.getenv(job_variables)))
}

# Scores some `tasks` on a worker, with its share of the machine's threads.
score_share <- function(tasks, verification, places, given_options, step) {
  old <- options(utils::modifyList(list(smoothier.threads = NULL), given_options))
  on.exit(options(old))
  sharers <- max(1, sum(places == worker_place()))
  options(smoothier.threads = max(1, thread_count() %/% sharers))
  tally <- new_tally(verification$metric, length(verification$source$tasks))
  score_tasks(tasks, verification, tally, function(done) step())
  list(outcomes = tally$outcomes()[tasks], unkept = tally$unkept())
}
