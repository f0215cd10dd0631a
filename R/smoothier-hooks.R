# Sets the package up as it is loaded, and reacts when terra is loaded, or when a package that
# smoothier replaces is attached.

replaced_packages <- c("smoothie", "SpatialVx")

.onLoad <- function(libname, pkgname) {
  # Counting the cores reads several files, which takes longer than smoothing a small field.
  session$default_threads <- default_threads()
  register_metrics(package_metrics())
  register_feature_methods()
  for (package in replaced_packages) setHook(packageEvent(package, "attach"), tell_of_masking)
  setHook(packageEvent("terra", "onLoad"), register_raster_method)
  if (isNamespaceLoaded("terra")) register_raster_method()
}

.onUnload <- function(libpath) {
  for (package in replaced_packages) remove_hook(packageEvent(package, "attach"), tell_of_masking)
  remove_hook(packageEvent("terra", "onLoad"), register_raster_method)
}

# Registers the S3 methods of objects and their matches, which have SpatialVx's classes. NAMESPACE
# does not list these methods, since loading this package would then replace those of a loaded
# SpatialVx.
register_feature_methods <- function() {
  with_all <- c("features", "matched", "saller", "FeatureAxis", "FeatureMatchAnalyzer")
  classes <- list(
    plot = c(with_all, "summary.features"),
    print = c(
      with_all, "FeatureTable", "imomented", "interester", "summary.features", "summary.interester"
    ),
    summary = c(with_all, "FeatureTable", "interester")
  )
  for (generic in names(classes)) {
    for (class in classes[[generic]]) {
      register_absent_method(generic, class, get(paste0(generic, ".", class)))
    }
  }
}

remove_hook <- function(event, ours) {
  setHook(event, Filter(function(hook) !identical(hook, ours), getHook(event)), "replace")
}

# Tells the user if a `package` that was just attached masks functions of smoothier.
tell_of_masking <- function(package, ...) {
  places <- match(paste0("package:", c(package, "smoothier")), search())
  if (anyNA(places) || places[1] > places[2]) {
    return(invisible())
  }
  # A function that the smoothie shim re-exports is smoothier's, and does not count as masked.
  differs <- function(name) !identical(get(name, places[1]), get(name, places[2]))
  masked <- Filter(differs, intersect(ls(places[1]), ls(places[2])))
  if (length(masked) > 0) {
    inform(
      package, " now masks ", length(masked), " functions of smoothier with its own, which are ",
      "slower", if (package == "SpatialVx") " and lack the corrections in ?smoothier::differences",
      ". Attach ", package, " first, or run: detach(\"package:smoothier\"); library(smoothier)"
    )
  }
}
