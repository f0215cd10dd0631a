# The fields of the lines of one `type`, under MET's names.
stat_lines <- function(scores, type = "NBRCNT", ...) {
  lines <- readLines(write_met_stat(scores, withr::local_tempfile(), ...), encoding = "UTF-8")
  statistics <- rep(c("FBS", "FSS", "AFSS", "UFSS", "F_RATE", "O_RATE"), each = 3)
  columns_by_type <- list(
    NBRCNT = paste0(statistics, c("", "_BCL", "_BCU")),
    NBRCTC = c("FY_OY", "FY_ON", "FN_OY", "FN_ON")
  )
  utils::read.table(
    text = grep(type, lines, value = TRUE), colClasses = "character", na.strings = NULL,
    col.names = c(strsplit(lines[1], " ")[[1]], "TOTAL", columns_by_type[[type]])
  )
}

# An event of 4 cells inside a forecast of 16, on a grid of 100.
nested_scores <- function(thresholds = 1, sizes = 1, ...) {
  square <- function(side) outer(1:10 %in% side, 1:10 %in% side) + 0
  verify_neighborhood(square(4:7), square(5:6), thresholds, sizes, c("fss", "mincvr"), ...)
}

test_that("the lines hold MET's statistics, in its order", {
  lines <- readLines(write_met_stat(nested_scores(coverage = 0.5), withr::local_tempfile()))
  start <- paste(
    "V8.1 FCST NA 000000 19700101_000000 19700101_000000 000000 19700101_000000",
    "19700101_000000 NA NA NA NA NA NA ANALYS FULL NBRHD_SQUARE 1 >=1 >=1"
  )
  expect_equal(lines[-1], paste(start, c(
    ">=0.5 NA NBRCTC 100 4 12 0 84",
    paste(
      "NA 0.05 NBRCNT 100 0.12 NA NA 0.4 NA NA 0.470588235294 NA NA 0.52 NA NA 0.16 NA NA",
      "0.04 NA NA"
    )
  )))
  expect_equal(stat_lines(nested_scores(sizes = 5), "NBRCTC")$COV_THRESH, ">=0.04")
  dry <- stat_lines(nested_scores(2))
  expect_equal(c(dry$FBS, dry$FSS, dry$AFSS), c("0", "NA", "NA"))
  expect_warning(large <- stat_lines(transform(nested_scores(), cells = 3e9)), "32 bits")
  expect_equal(large$TOTAL, "3000000000")
  expect_length(readLines(write_met_stat(nested_scores()[0, ], withr::local_tempfile())), 1)
})

test_that("an archive's keys go into the header, also after a CSV file", {
  models <- list("my model" = example_path("model"), old = example_path("baseline"))
  scores <- matched(verify_archive(models, example_path("radar"), 1, 3, period = "1 h", lead = 2))
  got <- stat_lines(scores)
  expect_equal(got$MODEL, sub(" ", "_", scores$model))
  expect_equal(got$FCST_VALID_END[1], "20250601_020000")
  texts <- c(DESC = "NA", FCST_LEAD = "020000", FCST_VAR = "APCP_01", OBS_LEV = "A01")
  expect_equal(unlist(unique(got[names(texts)])), texts)
  expect_equal(got$OBS_UNITS, gsub(" ", "_", scores$units))
  expect_equal(as.double(got$FSS), scores$fss)
  path <- withr::local_tempfile()
  utils::write.csv(scores, path)
  expect_equal(stat_lines(utils::read.csv(path)), got)
  expect_warning(expect_equal(stat_lines(rbind(scores, scores)), got), "more than once")
  pooled <- stat_lines(pool_scores(scores, c("model", "lead")))
  expect_equal(pooled$FCST_LEAD, c("020000", "020000"))
  odd <- stat_lines(transform(scores[1, ], lead = 120.5, period = 0.5, units = "mm/h"))
  expect_equal(c(odd$FCST_LEAD, odd$FCST_LEV, odd$FCST_VAR), c("1203000", "A003000", "NA"))
  named <- stat_lines(scores[1, ], header = c(FCST_VAR = "RAIN", OBTYPE = "Stage IV"))
  expect_equal(c(named$FCST_VAR, named$OBS_VAR, named$OBTYPE), c("RAIN", "APCP_01", "Stage_IV"))
})

test_that("thresholds, windows and regions are in MET's words", {
  scores <- rbind(
    nested_scores(0.25, rule = "<"), nested_scores(0.995, percentile = TRUE, rule = ">"),
    nested_scores(list(forecast = 0.5, observed = 1))
  )
  got <- stat_lines(scores)
  expect_equal(got$FCST_THRESH, c("<0.25", ">SFP99.5", ">=0.5"))
  expect_equal(got$OBS_THRESH, c("<0.25", ">SOP99.5", ">=1"))
  scores <- nested_scores(sizes = c(3, 5))
  scores$region <- factor(c("Great Plains", NA))
  scores$settings <- c("window = circle", "default")
  got <- stat_lines(scores)
  expect_equal(got$VX_MASK, c("Great_Plains", "FULL"))
  expect_equal(paste(got$INTERP_MTHD, got$INTERP_PNTS), c("NBRHD_CIRCLE 9", "NBRHD_SQUARE 25"))
})

test_that("rows that MET's columns do not tell apart differ in DESC", {
  rain <- rain_cases(2)
  scores <- fss(rain$forecast, rain$observed, 1, 3)
  expect_equal(stat_lines(scores)$DESC, c("case=1", "case=2"))
  dated <- stat_lines(cbind(scores, day = as.Date("2025-06-01") + 0:1, season = "wet one"))
  expect_equal(dated$DESC, rep("season=wet_one", 2))
  expect_equal(dated$OBS_VALID_BEG, c("20250601_000000", "20250602_000000"))
  each <- fss(rain$forecast, rain$observed[, , 1], 1, 3, ensemble = "each")
  expect_equal(stat_lines(each)$DESC, c("member=1", "member=2"))
  edges <- rbind(nested_scores(), nested_scores(boundary = "reflect"))
  expect_equal(stat_lines(edges)$DESC, c("boundary=default", "boundary=reflect"))
  covers <- rbind(nested_scores(coverage = 0.5), nested_scores(coverage = 0.25))
  expect_equal(nrow(stat_lines(covers)), 1)
  expect_equal(stat_lines(covers, "NBRCTC")$COV_THRESH, c(">=0.5", ">=0.25"))
  expect_refusal(stat_lines(scores[c(1, 1), ]), "one header")
  expect_refusal(stat_lines(scores, header = c(DESC = "x")), "one header")
})

test_that("what MET cannot express is refused, and the old file stays", {
  path <- withr::local_tempfile(lines = "old")
  refuses <- function(scores, cause, ...) expect_refusal(write_met_stat(scores, path, ...), cause)
  refuses(nested_scores(window = "disk"), "window \"disk\"")
  refuses(transform(nested_scores(), size = 4), "size 4")
  refuses(nested_scores(sizes = "3 km", resolution = "1 km"), "km")
  refuses(nested_scores(Inf), "infinite")
  refuses(nested_scores(sizes = c(1, 3), coverage = c(0.5, 0.2)), "`coverage`")
  refuses(transform(nested_scores(), settings = NULL), "`settings`")
  refuses(neighborhood_crps(patchy(0), patchy(1), 3), "neither the FSS")
  refuses(nested_scores(), "names\\(header\\)", header = c(TOTAL = "1"))
  refuses(nested_scores(), "names\\(header\\)", header = "WRF")
  expect_equal(readLines(path), "old")
  expect_error(write_met_stat(nested_scores(), tempdir()), class = "smoothier_unwritable")
})

test_that("a full disk is an error", {
  path <- withr::local_tempfile(lines = "old")
  said <- run_on_full_disk(blocks = 4, bquote(
    smoothier::write_met_stat(smoothier::fss(volcano, volcano, 101:190, 3), .(path))
  ))
  expect_match(said, "could not be written", all = FALSE)
  expect_equal(readLines(path), "old")
})
