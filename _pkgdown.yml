destination: .build/site

template:
  bootstrap: 5

reference:
  - title: Smoothing
    contents: [smooth_field, window_statistic, window_extract, kernels, distances, detail_fields]
  - title: Shuman filters
    contents: [shuman_smooth, shuman_response, shuman_design]
  - title: Scoring fields
    contents:
      - verify_neighborhood
      - cell_thresholds
      - neighborhood_errors
      - power_spectrum
      - sal
      - neighborhood_reliability
      - neighborhood_roc
      - fss_map
  - title: Ensembles and stations
    contents:
      - neighborhood_crps
      - verify_stations
      - station_files
      - agreement_scales
      - neighborhood_probability
  - title: Weather files
    contents:
      - verify_archive
      - verify_files
      - list_fields
      - read_fields
      - read_case
      - read_scores
      - forget_scores
      - set_periods
      - as_field
      - plot.smoothier_field
  - title: Working with scores
    contents:
      - pool_scores
      - useful_scale
      - failures
      - confint.smoothier_scores
      - summary.smoothier_scores
      - plot.smoothier_scores
      - autoplot.smoothier_scores
      - write_report
      - as_scores
      - write_met_stat
  - title: In place of smoothie
    contents: [kernel2dsmooth, kernel2dmeitsjer, Fourier2d, hoods2dsmooth, install_smoothie_shim]
  - title: In place of SpatialVx
    contents:
      - make.SpatialVx
      - plot.smoothier_set
      - hoods2d
      - upscale2d
      - pphindcast2d
      - hoods2dPlot
      - vxstats
      - thresholder
      - fss2dfun
      - calculate_FSSvector_from_binary_fields
      - enlarge_matrix
  - title: SpatialVx's objects
    contents:
      - FeatureFinder
      - FeatureProps
      - FeatureAxis
      - imomenter
      - saller
      - centmatch
      - FeatureComps
      - FeatureTable
      - interester
  - title: The package
    contents: [smoothier-package, differences, example_rain]
