# The recorded checks of scales.R that concern the errors by scale.
sys.source(file.path(shared, "conformance", "scales.R"), environment())
checks <- checks[1:7]
