# Loads the recorded checks of tables.R. One check returns a named TRUE, which the runner would
# never find identical to TRUE, so the names are dropped.
sys.source(file.path(shared, "conformance", "tables.R"), environment())
checks <- lapply(checks, function(check) call("unname", check))
