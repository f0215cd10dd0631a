# Pairs an archive's forecasts with its observations by time: finds the cases, and the slices that
# make each side of them.
#
# * A *slice* is one 2-D field in a file. It covers a `period` (0 for an instant, NA if unstated)
#   that ends at its `valid_time`. Times and periods are in seconds.
# * A *side* is 1 for the forecast and 2 for the observation.
# * A *run* is what one model forecast from one `reference_time`. All observations have the same
#   `model`, and count as one run.
# * A *series* is the slices of one ensemble member of one run.
# * A *case* is one run at one valid time, with its observation. A *moment* is a code that slices
#   share if they have the same run or series, and the same time.
# * A *layer* is a field to be scored, and `part` numbers the layers of one side of a case. (The
#   column `layer` of a slice is something else: the slice's number in its file.)
# * A *term* is one slice, times a `weight`, in the sum that makes a layer.
# * The *work* holds the `terms` of all cases, and the `reasons` why cases failed, NA for the rest.
#
# Tables are lists of columns. take() picks rows, bind_columns() stacks tables, and row_codes()
# numbers the distinct rows of some columns in order of first appearance. The engine is the Rust
# library, and `sides` is the names of the two sides.

# Returns the work of an archive, with its `cases`: the model, the times and the path of the first
# forecast slice of each.
#
# `slices` comes from list_paths(), with the columns `side` and `model` added. `period` is the
# period to score, or NULL for that of each forecast. `leads` (in hours) and `chosen_times` limit
# the cases, unless they are NULL. `ensemble` says whether a run may have several members.
match_archive <- function(slices, period, leads, ensemble, chosen_times = NULL) {
  # 1. Give each slice its run, member and series.
  slices$valid_time <- aligned_instants(slices)
  slices$start <- slices$valid_time - slices$period
  is_forecast <- slices$side == 1
  slices$run <- row_codes(slices$side, slices$model, ifelse(is_forecast, slices$reference_time, 0))
  slices$member <- ifelse(is_forecast, number_members(slices, ensemble), 0)
  slices$series <- row_codes(slices$run, slices$member)
  slices$time_step <- time_steps(slices)
  # 2. Find the cases, and keep those that the user asked for.
  cases <- find_cases(slices, period)
  cases <- take(cases, chosen_cases(cases$valid_time, chosen_times))
  if (!is.null(leads)) cases <- keep_leads(cases, leads)

  # 3. Find the terms of each layer. A forecast is made of several slices only if `period` is given.
  wanted <- wanted_layers(slices, cases)
  terms <- find_terms(slices, wanted, may_combine = !is.null(period) | wanted$side == 2)
  lacking <- take(wanted, setdiff(seq_along(wanted$case), terms$wanted))
  terms <- c(take(wanted[c("case", "side", "part", "end")], terms$wanted), terms[-1])
  # 4. Fail the cases whose slices are ambiguous, lacking, duplicated or unreadable.
  work <- new_work(slices, terms, length(cases$path))
  work <- fail_cases(work, seq_along(cases$path), "period", cases$reason)
  work <- fail_cases(work, lacking$case, "unmatched", lack_reasons(lacking, slices, ensemble))
  terms <- take(terms, is.na(work$reasons[terms$case]))
  work <- fail_cases(work, terms$case, "duplicate", rival_reasons(terms$slice, slices))
  c(fail_unreadable(work), list(cases = cases[c("model", "reference_time", "valid_time", "path")]))
}

# Returns the valid times of the `slices`, with observed instants moved to a forecast's time in the
# same minute. A radar's product is often stamped with the second at which its scan ended.
#
# A slice that states no period counts as an instant here. Only times that have no exact match take
# part, and only the earliest of a minute moves. With a forecast for 12:00:00 and images of both
# 12:00:20 and 12:00:50, the first moves to 12:00:00 and the second stays.
aligned_instants <- function(slices) {
  times <- slices$valid_time
  is_instant <- slices$period %in% c(0, NA)
  unmet_times <- unique(times[is_instant & slices$side == 1])
  unmet_times <- setdiff(unmet_times, times[slices$side == 2])
  rows <- which(is_instant & slices$side == 2 & !times %in% times[slices$side == 1])
  rows <- rows[order(times[rows])]
  earliest <- times[rows][match(times[rows] %/% 60, times[rows] %/% 60)]
  moved <- unmet_times[match(times[rows] %/% 60, unmet_times %/% 60)]
  is_moved <- !is.na(moved) & times[rows] == earliest
  replace(times, rows[is_moved], moved[is_moved])
}

# Returns, for each slice that states no period, the shortest time between two such slices of its
# series, or Inf if they have only one time. A slice that states its period gets NA. A warning uses
# it, where one of several rates would stand for a whole amount.
time_steps <- function(slices) {
  rows <- which(is.na(slices$period))
  shortest <- function(times) min(diff(sort(unique(times))), Inf)
  steps <- stats::ave(slices$valid_time[rows], slices$series[rows], FUN = shortest)
  replace(rep(NA_real_, length(slices$period)), rows, steps)
}

# Returns the member number of each slice. Members without numbers get -1, -2 and so on, in the
# order in which they are listed. Without `ensemble`, returns 0, and refuses a run with several
# numbered members.
number_members <- function(slices, ensemble) {
  is_numbered <- !is.na(slices$member)
  if (!ensemble) {
    runs <- slices$run[is_numbered & slices$side == 1 & !duplicated(row_codes(
      slices$run, slices$member
    ))]
    if (anyDuplicated(runs)) {
      abort(
        "`forecast` has several members. Use `ensemble = TRUE`, or give the rows of one.",
        kind = "members"
      )
    }
    return(0)
  }
  moments <- row_codes(slices$run, slices$valid_time, slices$period, is_numbered)
  ifelse(is_numbered, slices$member, -ranks_within(moments))
}

# Returns a case for each run and valid time, in order of time, so that consecutive cases share
# slices. A case has the columns of its first forecast slice, and a `reason` if it must fail. A time
# that is less than a whole `period` into its run has no case.
find_cases <- function(slices, period) {
  forecast <- take(slices, slices$side == 1)
  moments <- row_codes(forecast$run, forecast$valid_time)
  period_counts <- tabulate(moments[!duplicated(row_codes(moments, forecast$period))])
  cases <- take(forecast, !duplicated(moments))
  cases$reason <- rep(NA_character_, length(period_counts))
  if (is.null(period)) {
    cases$reason[period_counts > 1] <- paste(
      "the forecast has two different slices for this case, over different periods.",
      "Choose one with `period`."
    )
  } else {
    # A case must lie a whole `period` into its run. A run with no reference time is taken to start
    # where its earliest slice does.
    earliest <- tapply(forecast$start, factor(forecast$run, seq_len(max(forecast$run))), min)
    starts <- ifelse(is.na(cases$reference_time), earliest[cases$run], cases$reference_time)
    cases$period[] <- period
    cases <- take(cases, !(cases$valid_time - starts < period) %in% TRUE)
  }
  take(cases, order(cases$valid_time, cases$reference_time, cases$model))
}

# Keeps the `cases` at some `leads`, which are in hours. Refuses a lead that no case has.
keep_leads <- function(cases, leads) {
  seconds <- round(cases$valid_time - cases$reference_time)
  lacking <- leads[!round(3600 * leads) %in% seconds]
  if (length(lacking) > 0) {
    known <- some_of(plain(signif(sort(unique(seconds)) / 3600, 5)) %or% "none")
    abort_argument("lead", paste0("be among those of the cases (", known, ")"), plain(lacking[1]))
  }
  take(cases, seconds %in% round(3600 * leads))
}

# Returns a row for each layer that the `cases` need: every member of each case's run, and each
# case's observation if there are observations. A layer is to be made from the slices of its
# `series`, and covers a `period` up to the time `end`.
wanted_layers <- function(slices, cases) {
  # The first slice of each series stands for the series.
  series_rows <- which(!duplicated(slices$series))
  series_rows <- series_rows[order(abs(slices$member[series_rows]))]
  members <-
    split(series_rows, factor(slices$run[series_rows], seq_len(max(slices$run))))[cases$run]
  # Without observations this gives NAs, which the next line drops.
  observed <- rep(series_rows[slices$side[series_rows] == 2], length.out = length(members))
  observed <- observed[!is.na(observed)]
  rows <- c(unlist(members, use.names = FALSE), observed)
  case <- c(rep(seq_along(members), lengths(members)), seq_along(observed))
  list(
    case = case, side = slices$side[rows], series = slices$series[rows],
    member = slices$member[rows], part = c(sequence(lengths(members)), rep(1, length(observed))),
    end = cases$valid_time[case], period = cases$period[case]
  )
}

# Returns the terms that make the `wanted` layers. Each term has its row of `wanted`, its `slice`,
# its `weight` and a `period`: the slice's if that alone makes the layer, or else the layer's. A
# layer that cannot be made gets no term. `may_combine` says, for each layer, whether it may be made
# of several slices.
find_terms <- function(slices, wanted, may_combine) {
  count <- length(slices$path)
  # 1. Look for a slice with the layer's series, end and period. Slices and layers are coded
  # together, so that equal rows get equal codes.
  codes <- row_codes(
    c(slices$series, wanted$series), c(slices$valid_time, wanted$end),
    c(slices$period, wanted$period)
  )
  matches <- match(codes[-seq_len(count)], codes[seq_len(count)])
  # 2. Failing that, look for an observation at the same time, where a period is unstated.
  matches <- ifelse(is.na(matches), match_unknown_periods(slices, wanted, is.na(matches)), matches)
  is_found <- !is.na(matches)
  single <- list(
    wanted = which(is_found), slice = matches[is_found], weight = rep(1, sum(is_found)),
    period = slices$period[matches[is_found]]
  )
  # 3. Failing that, add and subtract slices.
  bind_columns(list(single, combine_terms(
    slices, wanted, which(!is_found & may_combine & wanted$period > 0)
  )))
}

# Returns, for each of the `wanted` layers, the row of an observed slice that is matched by its
# valid time alone, or NA. That is done only if the layer `is_unmatched`, the slice or the layer
# states no period, and the observations at that time do not differ in their periods. A slice is
# taken to have its layer's period only if the forecasts state no other period.
match_unknown_periods <- function(slices, wanted, is_unmatched) {
  count <- length(slices$path)
  codes <- row_codes(c(slices$series, wanted$series), c(slices$valid_time, wanted$end))
  moments <- codes[seq_len(count)]
  matches <- match(codes[-seq_len(count)], moments)
  period_counts <- tabulate(moments[!duplicated(row_codes(moments, slices$period))])
  is_clear <- is_unmatched & wanted$side == 2 & !is.na(matches) &
    period_counts[moments[matches]] == 1
  assumes_period <- is_clear & is.na(slices$period[matches]) & (wanted$period > 0) %in% TRUE
  # An observation is guessed to have the forecast's period only if all forecasts have one period.
  # Totals since the start of a run do not.
  forecast_periods <- unique(stats::na.omit(slices$period[slices$side == 1]))
  have_one_period <- length(unique(wanted$period)) == 1 &&
    all(wanted$period %in% forecast_periods) && length(forecast_periods) == 1
  is_unstated <- is.na(slices$period[matches]) | is.na(wanted$period)
  ifelse(is_clear & is_unstated & (!assumes_period | have_one_period), matches, NA)
}

# Returns the terms that make some `rows` of the `wanted` layers from several slices, in the form
# that find_terms() gives. Amounts add up. So do mean rates, each weighted by its share of the
# period: the mean rate over 3 hours is 1/3 of that in the first hour plus 2/3 of that in the rest.
# is_addable() excludes maxima and the like.
combine_terms <- function(slices, wanted, rows) {
  is_rate <- parse_units(slices$units)$kind %in% "rate"
  usable <- which(slices$period > 0 & is_addable(slices))
  terms <- compose_periods(
    take(slices[c("series", "valid_time", "period")], usable),
    take(wanted[c("series", "end", "period")], rows)
  )
  slice <- usable[terms$slice]
  period <- wanted$period[rows[terms$wanted]]
  shares <- ifelse(is_rate[slice], slices$period[slice] / period, 1)
  list(wanted = rows[terms$wanted], slice = slice, weight = terms$sign * shares, period = period)
}

# Finds which of the `known` intervals to add and subtract, to make each `wanted` interval. Both
# tables have three columns, in order: a series, an end and a period. The result has a row for each
# term, with its row of `wanted`, its row of `known` as `slice`, and a `sign` of 1 or -1.
#
# For example, hours 2 to 4 are (0 to 3) - (0 to 2) + (3 to 4). An interval that cannot be made gets
# no row. Where there are several ways, the engine takes one with the fewest terms.
compose_periods <- function(known, wanted) {
  # The engine takes a series, a start and an end.
  interval <- function(table) {
    lapply(list(table[[1]], table[[2]] - table[[3]], table[[2]]), as.double)
  }
  engine_result(engine_compose(interval(known), interval(wanted), engine_settings()))
}

# Returns a message for each of the `lacking` layers, which are rows of wanted_layers() that could
# not be made. The message says what is absent, and what the user might do about it.
lack_reasons <- function(lacking, slices, ensemble) {
  what <- ifelse(lacking$side == 2, "observation", "forecast")
  if (ensemble) what[lacking$side == 1] <- paste("member", abs(lacking$member[lacking$side == 1]))
  end <- format_time(lacking$end)
  instant <- ifelse(is.na(lacking$period), "", "the instant ")
  # A daily job must tell an observation that is still to come from one that was lost.
  last_observed <- max(slices$valid_time[slices$side == 2], -Inf, na.rm = TRUE)
  is_late <- lacking$side == 2 & lacking$end > last_observed & is.finite(last_observed)
  timing <- ifelse(
    is_late, paste0(" The observations end at ", format_time(last_observed), "."), ""
  )
  has_only_instants <- !lacking$series %in% slices$series[!slices$period %in% 0]
  is_unstated <- lacking$series %in% slices$series[is.na(slices$period)]
  ifelse(
    (lacking$period > 0) %in% TRUE,
    paste0(
      "there is no ", what, " for the period of ", format_period(lacking$period), " up to ", end,
      ", and none can be made by adding or subtracting accumulations.",
      ifelse(has_only_instants, " Its fields are instants, so give no `period`.", ""), timing,
      ifelse(is_unstated, " Its files do not state their periods: see set_periods().", "")
    ),
    paste0("there is no ", what, " for ", instant, end, ".", timing)
  )
}

# Returns, for each of the rows of `slices` that are `used`, a reason to fail if the slice has a
# rival, or NA. A rival has the same series, time and period, and cannot be shown to have the same
# values.
rival_reasons <- function(used, slices) {
  slots <- row_codes(slices$series, slices$valid_time, slices$period)
  is_contested <- slots %in% slots[duplicated(slots)] & slots %in% slots[used]
  reasons <- rep(NA_character_, length(slots))
  for (rows in split(which(is_contested), slots[is_contested])) {
    rival <- Find(function(row) !are_same_slices(take(slices, c(rows[1], row))), rows[-1])
    if (!is.null(rival)) {
      pair <- take(slices, c(rows[1], rival))
      reasons[rows] <- paste0(
        "`", sides[pair$side[1]], "` has two different slices for ",
        format_time(pair$valid_time[1]), ": ",
        paste("layer", pair$layer, "of", quote_each(pair$path), collapse = " and "), ".",
        if (pair$side[1] == 1 && is.na(pair$reference_time[1])) no_start_advice
      )
    }
  }
  reasons[used]
}

# The advice for two rival forecasts that have no reference time, and so may be of different runs.
no_start_advice <- paste(
  " The files do not say when their runs began. If they are of different runs, fill in the column",
  "`reference_time` of list_fields(), and give that table."
)

# Says whether a `pair` of slices have the same units and values, by decoding both. The answer is
# FALSE if they cannot be compared: if their grids differ, or if either is unreadable, is a list of
# points, or comes from a user's reader.
are_same_slices <- function(pair) {
  is_same <- function(assembled) {
    identical(layer_cells(assembled$layers[1]), layer_cells(assembled$layers[2]))
  }
  is_plain <- !any(pair$format == "reader") && all(is.na(c(pair$problem, pair$points)))
  is_plain && identical(pair$units[1], pair$units[2]) && tryCatch(
    with_layers(assemble_layers(expand_operands(plain_terms(pair)), list(), numeric()), is_same),
    smoothier_unreadable = function(error) FALSE, smoothier_grid = function(error) FALSE,
    finally = engine_close_files()
  )
}

# Returns terms that make one forecast layer of each slice, with its values as the file has them.
# `factor` and `shift` are what the engine multiplies a term's values by and adds to them. They take
# the place of a `weight`, and the side is arbitrary.
plain_terms <- function(slices) {
  count <- length(slices$path)
  constants <- list(side = 1, factor = 1, shift = 0)
  slices[c(names(constants), "part")] <- c(lapply(constants, rep, count), list(seq_len(count)))
  slices
}
