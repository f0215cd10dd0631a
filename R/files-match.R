# The work of verify_archive(): finds the cases, and the slices that make each side of them.

# `slices` has the columns `side` and `model` too. `cases` has the model and times of each.
match_archive <- function(slices, period, leads, ensemble, chosen_times = NULL) {
  slices$valid_time <- aligned_instants(slices)
  slices$start <- slices$valid_time - slices$period
  is_forecast <- slices$side == 1
  slices$run <- row_codes(slices$side, slices$model, ifelse(is_forecast, slices$reference_time, 0))
  slices$member <- ifelse(is_forecast, number_members(slices, ensemble), 0)
  slices$series <- row_codes(slices$run, slices$member)
  slices$time_step <- time_steps(slices)
  cases <- find_cases(slices, period)
  cases <- take(cases, chosen_cases(cases$valid_time, chosen_times))
  if (!is.null(leads)) cases <- keep_leads(cases, leads)

  wanted <- wanted_layers(slices, cases)
  terms <- find_terms(slices, wanted, may_combine = !is.null(period) | wanted$side == 2)
  lacking <- take(wanted, setdiff(seq_along(wanted$case), terms$wanted))
  terms <- c(take(wanted[c("case", "side", "part", "end")], terms$wanted), terms[-1])
  work <- new_work(slices, terms, length(cases$path))
  work <- fail_cases(work, seq_along(cases$path), "period", cases$reason)
  work <- fail_cases(work, lacking$case, "unmatched", lack_reasons(lacking, slices, ensemble))
  terms <- take(terms, is.na(work$reasons[terms$case]))
  work <- fail_cases(work, terms$case, "duplicate", rival_reasons(terms$slice, slices))
  c(fail_unreadable(work), list(cases = cases[c("model", "reference_time", "valid_time", "path")]))
}

# The valid times, with each observed instant moved to a forecast's time in the same minute. A
# radar's product is often stamped with the second at which its scan ended.
aligned_instants <- function(slices) {
  times <- slices$valid_time
  is_instant <- slices$period %in% c(0, NA)
  wanted <- unique(times[is_instant & slices$side == 1])
  wanted <- setdiff(wanted, times[slices$side == 2])
  rows <- which(is_instant & slices$side == 2 & !times %in% times[slices$side == 1])
  rows <- rows[order(times[rows])]
  firsts <- times[rows][match(times[rows] %/% 60, times[rows] %/% 60)]
  moved <- wanted[match(times[rows] %/% 60, wanted %/% 60)]
  is_moved <- !is.na(moved) & times[rows] == firsts
  replace(times, rows[is_moved], moved[is_moved])
}

# Returns, for each slice that states no period, the shortest time between two such slices of its
# series, or NA.
time_steps <- function(slices) {
  rows <- which(is.na(slices$period))
  shortest <- function(times) min(diff(sort(unique(times))), Inf)
  steps <- stats::ave(slices$valid_time[rows], slices$series[rows], FUN = shortest)
  replace(rep(NA_real_, length(slices$period)), rows, steps)
}

# Members without numbers are counted in the order of their files.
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
  alike <- row_codes(slices$run, slices$valid_time, slices$period, is_numbered)
  ifelse(is_numbered, slices$member, -ranks_within(alike))
}

# One case for each run and valid time, in order of time, so that consecutive cases share slices.
find_cases <- function(slices, period) {
  forecast <- take(slices, slices$side == 1)
  moments <- row_codes(forecast$run, forecast$valid_time)
  periods <- tabulate(moments[!duplicated(row_codes(moments, forecast$period))])
  cases <- take(forecast, !duplicated(moments))
  cases$reason <- rep(NA_character_, length(periods))
  if (is.null(period)) {
    cases$reason[periods > 1] <- paste(
      "the forecast has two different slices for this case, over different periods.",
      "Choose one with `period`."
    )
  } else {
    earliest <- tapply(forecast$start, factor(forecast$run, seq_len(max(forecast$run))), min)
    starts <- ifelse(is.na(cases$reference_time), earliest[cases$run], cases$reference_time)
    cases$period[] <- period
    cases <- take(cases, !(cases$valid_time - starts < period) %in% TRUE)
  }
  take(cases, order(cases$valid_time, cases$reference_time, cases$model))
}

keep_leads <- function(cases, leads) {
  seconds <- round(cases$valid_time - cases$reference_time)
  lacking <- leads[!round(3600 * leads) %in% seconds]
  if (length(lacking) > 0) {
    known <- some_of(plain(signif(sort(unique(seconds)) / 3600, 5)) %or% "none")
    abort_argument("lead", paste0("be among those of the cases (", known, ")"), plain(lacking[1]))
  }
  take(cases, seconds %in% round(3600 * leads))
}

# Each member of each case's run, and then its observation.
wanted_layers <- function(slices, cases) {
  firsts <- which(!duplicated(slices$series))
  firsts <- firsts[order(abs(slices$member[firsts]))]
  members <- split(firsts, factor(slices$run[firsts], seq_len(max(slices$run))))[cases$run]
  observed <- rep(firsts[slices$side[firsts] == 2], length.out = length(members))
  observed <- observed[!is.na(observed)]
  rows <- c(unlist(members, use.names = FALSE), observed)
  case <- c(rep(seq_along(members), lengths(members)), seq_along(observed))
  list(
    case = case, side = slices$side[rows], series = slices$series[rows],
    member = slices$member[rows], part = c(sequence(lengths(members)), rep(1, length(observed))),
    end = cases$valid_time[case], period = cases$period[case]
  )
}

# Rows of `wanted`, with the `slice`, `weight` and `period` of each of their terms.
find_terms <- function(slices, wanted, may_combine) {
  count <- length(slices$path)
  codes <- row_codes(
    c(slices$series, wanted$series), c(slices$valid_time, wanted$end),
    c(slices$period, wanted$period)
  )
  found <- match(codes[-seq_len(count)], codes[seq_len(count)])
  found <- ifelse(is.na(found), match_unknown_periods(slices, wanted, is.na(found)), found)
  is_found <- !is.na(found)
  single <- list(
    wanted = which(is_found), slice = found[is_found], weight = rep(1, sum(is_found)),
    period = slices$period[found[is_found]]
  )
  bind_columns(list(single, combine_terms(
    slices, wanted, which(!is_found & may_combine & wanted$period > 0)
  )))
}

# Where a side does not state its period, the valid time alone must decide.
match_unknown_periods <- function(slices, wanted, is_open) {
  count <- length(slices$path)
  codes <- row_codes(c(slices$series, wanted$series), c(slices$valid_time, wanted$end))
  moments <- codes[seq_len(count)]
  found <- match(codes[-seq_len(count)], moments)
  periods <- tabulate(moments[!duplicated(row_codes(moments, slices$period))])
  is_clear <- is_open & wanted$side == 2 & !is.na(found) & periods[moments[found]] == 1
  is_guess <- is_clear & is.na(slices$period[found]) & (wanted$period > 0) %in% TRUE
  # Guess the observation's period only if all forecasts have one period, which run totals do not.
  forecast_periods <- unique(stats::na.omit(slices$period[slices$side == 1]))
  is_uniform <- length(unique(wanted$period)) == 1 && all(wanted$period %in% forecast_periods) &&
    length(forecast_periods) == 1
  is_unstated <- is.na(slices$period[found]) | is.na(wanted$period)
  ifelse(is_clear & is_unstated & (!is_guess | is_uniform), found, NA)
}

# Amounts add up. So do mean rates, each weighed by its share of the period.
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

# Which of the intervals that are `known` to add and subtract, to make each that is `wanted`. Both
# have the columns of a series, an end and a period. The result has `wanted`, `slice` and `sign`.
compose_periods <- function(known, wanted) {
  interval <- function(own) lapply(list(own[[1]], own[[2]] - own[[3]], own[[2]]), as.double)
  engine_result(engine_compose(interval(known), interval(wanted), engine_settings()))
}

lack_reasons <- function(lacking, slices, ensemble) {
  what <- ifelse(lacking$side == 2, "observation", "forecast")
  if (ensemble) what[lacking$side == 1] <- paste("member", abs(lacking$member[lacking$side == 1]))
  end <- format_time(lacking$end)
  instant <- ifelse(is.na(lacking$period), "", "the instant ")
  # A daily job must tell an observation that is still to come from one that was lost.
  last <- max(slices$valid_time[slices$side == 2], -Inf, na.rm = TRUE)
  is_late <- lacking$side == 2 & lacking$end > last & is.finite(last)
  timing <- ifelse(is_late, paste0(" The observations end at ", format_time(last), "."), "")
  has_instants <- !lacking$series %in% slices$series[!slices$period %in% 0]
  is_unstated <- lacking$series %in% slices$series[is.na(slices$period)]
  ifelse(
    (lacking$period > 0) %in% TRUE,
    paste0(
      "there is no ", what, " for the period of ", format_period(lacking$period), " up to ", end,
      ", and none can be made by adding or subtracting accumulations.",
      ifelse(has_instants, " Its fields are instants, so give no `period`.", ""), timing,
      ifelse(is_unstated, " Its files do not state their periods: see set_periods().", "")
    ),
    paste0("there is no ", what, " for ", instant, end, ".", timing)
  )
}

# For each of the slices `used`, a reason to fail if another slice has the same run, member, time
# and period but different values.
rival_reasons <- function(used, slices) {
  places <- row_codes(slices$series, slices$valid_time, slices$period)
  is_contested <- places %in% places[duplicated(places)] & places %in% places[used]
  reasons <- rep(NA_character_, length(places))
  for (rows in split(which(is_contested), places[is_contested])) {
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

no_start_advice <- paste(
  " The files do not say when their runs began. If they are of different runs, fill in the column",
  "`reference_time` of list_fields(), and give that table."
)

are_same_slices <- function(pair) {
  is_same <- function(case) identical(layer_cells(case$layers[1]), layer_cells(case$layers[2]))
  is_plain <- !any(pair$format == "reader") && all(is.na(c(pair$problem, pair$points)))
  is_plain && identical(pair$units[1], pair$units[2]) && tryCatch(
    with_layers(assemble_layers(expand_operands(plain_terms(pair)), list(), numeric()), is_same),
    smoothier_unreadable = function(error) FALSE, smoothier_grid = function(error) FALSE,
    finally = engine_close_files()
  )
}

# A layer for each slice, as it is stored.
plain_terms <- function(slices) {
  count <- length(slices$path)
  constants <- list(side = 1, factor = 1, shift = 0)
  slices[c(names(constants), "part")] <- c(lapply(constants, rep, count), list(seq_len(count)))
  slices
}
