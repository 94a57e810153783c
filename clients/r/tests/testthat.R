library(testthat)
library(odefitter)

test_check("odefitter")
