withr::local_options(smoothier.legacy = FALSE, .local_envir = teardown_env())
