library(testthat)
library(smoothier)

test_check("smoothier")
