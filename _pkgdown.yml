destination: .build/site

template:
  bootstrap: 5

reference:
  - title: Smoothing
    contents: [smooth_field, kernels, detail_fields]
  - title: Shuman filters
    contents: [shuman_smooth, shuman_response, shuman_design]
  - title: Verification
    contents:
      - verify_neighborhood
      - verify_files
      - neighborhood_roc
      - neighborhood_probability
  - title: Working with scores
    contents:
      - pool_scores
      - useful_scale
      - confint.smoothier_scores
      - plot.smoothier_scores
      - as_scores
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
  - title: The package
    contents: [smoothier-package, differences, example_rain]
