# This file has deltamm(), which merges and matches objects by Baddeley's delta.

#' @rdname centmatch
#' @export
deltamm <- function(x, p = 2, max.delta = Inf, const = Inf, type = c("sqcen", "original"),
                    N = NULL, verbose = FALSE, ...) {
  features <- read_features(x)
  counts <- check_pair_count(features)
  max.delta <- check_bounds(max.delta, "max.delta")
  options <- delta_options(p, const, "const")
  if (match_choice(type, "type", c("sqcen", "original")) == "sqcen") {
    options$side <- square_side(N %||% max(features$observed$shape))
  } else {
    features <- in_bounding_box(features)
    options <- grid_delta(features, options)
  }
  check_merging_work(counts, options)
  # 1. Measure each pair, and each object against the unions of its best partners.
  table <- delta_table(features, options)
  # 2. Rank the entries of `Q` that are within `max.delta`, the best first.
  candidates <- order_distances(table$Q)
  candidates <- arrayInd(candidates[table$Q[candidates] <= max.delta], dim(table$Q))
  # 3. Accept each entry whose objects are all still unmatched.
  matches_of <- function(candidate) entry_matches(candidates[candidate, ], table$partners)
  groups <- lapply(accept_in_turn(nrow(candidates), matches_of, counts), matches_of)
  matches <- do.call(rbind, c(list(match_table(integer(), integer())), groups))
  new_matched(x, list(
    match.type = "deltamm",
    match.message =
      "Objects merged/matched based on the Baddeley Delta metric via the deltamm function.",
    Q = table$Q, unmatched = unmatched_objects(matches, counts), matches = matches,
    merges = if (nrow(matches) > length(groups)) groups, MergeForced = TRUE
  ))
}

# Returns the side of the square grid on which pairs are centered: `N`, or `N + 1` if `N` is even.
square_side <- function(N) {
  side <- check_number(N, "N", min = 1, max = sqrt(limits$grid_cells), whole = TRUE)
  side + (side %% 2 == 0)
}

# Moves some `features` to the smallest grid that holds the objects of both fields.
in_bounding_box <- function(features) {
  segments <- matrix(unlist(lapply(features, `[[`, "segments")), 3)
  origin <- c(min(segments[1, ]), rep(min(segments[2, ]), 2))
  shape <- c(max(segments[3, ]) - origin[2], max(segments[1, ]) + 1 - origin[1])
  lapply(features, function(objects) {
    list(segments = lapply(objects$segments, `-`, origin), shape = shape)
  })
}

check_merging_work <- function(counts, options) {
  if (max(counts) > limits$merged_objects) {
    abort(
      "`x` has ", plain(max(counts)), " objects in one field, and the limit for merging is ",
      plain(limits$merged_objects), ". Raise `min.size`, `thresh` or `smoothpar` in ",
      "FeatureFinder().",
      kind = "limit"
    )
  }
  check_delta_cells(3 * prod(counts), options)
}

# Returns the array `Q`, and the `partners` of each object of each field, from the best down.
delta_table <- function(features, options) {
  counts <- object_counts(features)
  single <- matrix(deltas(engine_pairs(features, all_pairs(features)), options), counts[1])
  check_kept_objects(single, options)
  partners <- list(
    forecast = apply(single, 2, order_distances, simplify = FALSE),
    observed = apply(single, 1, order_distances, simplify = FALSE)
  )
  # Returns the deltas of unions, with a column for each object of a `side`, and a row for each
  # number of partners.
  with_unions <- function(side) {
    unions <- Map(seq_along(partners[[side]]), partners[[side]], f = function(object, best) {
      pairs <- list(rep(object, length(best)), best)
      names(pairs) <- c(side, setdiff(sides, side))
      deltas(engine_pairs(features, pairs, side), options, joins = TRUE)
    })
    check_kept_objects(do.call(cbind, unions), options)
  }
  layers <- c(single, with_unions("forecast"), t(with_unions("observed")))
  list(Q = array(layers, c(unname(counts), 3)), partners = partners)
}

check_kept_objects <- function(deltas, options) {
  if (anyNA(deltas)) {
    abort(
      "`N` is ", plain(options$side), ", and an object falls off a grid of that side when it is ",
      "centered with a distant partner. Twice the field's longer side always holds both."
    )
  }
  deltas
}

# Returns the table of the pairs that an `entry` of `Q` stands for, given as its three indices.
entry_matches <- function(entry, partners) {
  switch(entry[3],
    match_table(entry[2], entry[1]),
    match_table(entry[2], partners$forecast[[entry[2]]][seq_len(entry[1])]),
    match_table(partners$observed[[entry[1]]][seq_len(entry[2])], entry[1])
  )
}
