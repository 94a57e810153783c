needs_service()

test_that("doubles go there and back bit for bit", {
  withr::local_seed(1)
  withr::local_options(OutDec = ",", digits = 3)
  values <- c(0.1 + 0.2, 1 / 3, 2e-5, 5e-324, 2^53 + 2, runif(95) * 10^runif(95, -200, 200))
  names(values) <- paste0("p", seq_along(values))
  model <- paste("y' = -y + 0 * exp(-", paste(names(values), collapse = " - "), ")")
  run <- ode_simulate(model, c(0, 1 / 3), values, c(y = pi))
  expect_identical(run$parameters[names(values)], values)
  expect_identical(run$trajectory$t, c(0, 1 / 3))
  expect_identical(run$trajectory$y[1], pi)
})

test_that("leftover names and one-row data frames are plain values", {
  expected <- 8 * exp(-0.5 * c(0, 1, 2))
  run <- ode_simulate(DECAY, quantile(0:2, 0:2 / 2), list(k = c(other = 0.5)), data.frame(y = 8L), t0 = c(first = 0))
  expect_equal(run$trajectory$y, expected, tolerance = 1e-6)
  expect_equal(ode_simulate(DECAY, c(stop = 2, step = 1), c(k = 0.5), c(y = 8))$trajectory$y, expected, tolerance = 1e-6)
  expect_equal(ode_preview(decay[1, ])$rows, decay[1, ])
  expect_equal(nrow(ode_simulate(DECAY, 1, c(k = 0.5), c(y = 8), t0 = 0)$trajectory), 1)
})

test_that("a start is never mistaken for a fixed value", {
  earlier <- c(k = 0.4, y0 = 8)
  fit <- fit_decay(parameters = list(k = c(start = earlier["k"]), y0 = earlier["y0"]))
  expect_equal(fit$parameters$fixed[match(c("k", "y0"), fit$parameters$name)], c(FALSE, TRUE))
  expect_equal(coef(fit_decay(parameters = list(k = list(start = earlier["k"]), y0 = 8))), coef(fit))
  expect_error(fit_decay(parameters = list(k = c(strat = 1))), "Did you mean 'start'")
})

test_that("-Inf lifts the lower bound", {
  growth <- data.frame(t = 0:5, y = exp(0.3 * 0:5))
  fit <- fit_decay(growth, parameters = list(k = c(lower = -Inf, upper = Inf)))
  expect_equal(coef(fit)[["k"]], -0.3, tolerance = 1e-5)
})

test_that("NA is a missing cell, and Inf is refused by its row", {
  holes <- decay
  holes$y[c(3, 5)] <- c(NA, NaN)
  expect_equal(coef(fit_decay(holes)), coef(fit_decay(decay[-c(3, 5), ])), tolerance = 1e-6)
  holes$y[4] <- Inf
  error <- expect_error(fit_decay(holes), class = "fitter_error")
  expect_equal(list(error$row, error$column), list(4, "y"))
})

test_that("factors go as their labels, and groups get their own names", {
  both <- data.frame(t = factor(c(0:3, 0:3) * 10), place = factor(rep(c("north", "south"), each = 4)))
  both$y <- 8 * exp(-c(0.02 * 0:3, 0.05 * 0:3) * 10) * c(1, 1.0001)
  fit <- fit_decay(both, group = "place", parameters = list(k = list(per_group = TRUE)))
  expect_equal(coef(fit)[c("k[north]", "k[south]")], c(`k[north]` = 0.02, `k[south]` = 0.05), tolerance = 1e-2)
  expect_true("y[south]" %in% drawn_text(plot(fit)))
  expect_false("y[north]" %in% drawn_text(plot(fit, group = "south")))
  expect_identical(decode(list(list(group = "NA"), list(group = NULL)))$group, c("NA", NA))
})

test_that("dates count in days and come back as dates", {
  start <- as.Date("2020-02-27")
  fit <- fit_decay(data.frame(date = start + decay$t, y = decay$y))
  expect_equal(coef(fit)[c("k", "y0")], coef(reference), tolerance = 1e-5)
  expect_equal(fit$fitted$date, start + decay$t)
  expect_equal(predict(fit, start + 8:9)$series[c("t", "date")], data.frame(t = 8:9, date = start + 8:9))
  expect_match(withr::with_locale(c(LC_TIME = "C"), drawn_text(plot(fit))), "^Mar 0[1-5]$", all = FALSE)
  hours <- as.POSIXct("2020-02-27", tz = "Asia/Jakarta") + 6 * 3600 * decay$t
  expect_equal(coef(fit_decay(data.frame(time = hours, y = decay$y)))[["k"]], 4 * coef(reference)[["k"]], tolerance = 1e-5)
  summer <- as.POSIXct("2020-03-29", tz = "Europe/London") + 3600 * decay$t
  expect_warning(ode_preview(data.frame(time = summer, y = decay$y)), class = "fitter_clock_change")
})

test_that("matrices and time series are tables", {
  expect_equal(ode_preview(as.matrix(decay))$rows, decay)
  expect_equal(ode_preview(ts(decay$y, start = 2001))$rows, data.frame(time = 2001:2008, y = decay$y))
})

test_that("names that are not ASCII survive a C locale", {
  withr::local_locale(LC_CTYPE = "C")
  beta <- "\u03b2"
  unmarked <- rawToChar(charToRaw(beta))
  for (name in c(beta, unmarked, "<U+03B2>")) {
    run <- ode_simulate(paste0(unmarked, "' = -k * ", unmarked), 0:1, c(k = 1), setNames(2, name))
    expect_identical(names(run$trajectory), c("t", beta))
    expect_equal(run$trajectory[[beta]], 2 * exp(-(0:1)), tolerance = 1e-6)
  }
  place <- iconv("Z\u00fcrich", "UTF-8", "latin1")
  expect_identical(ode_preview(data.frame(t = 1:2, y = 1:2, place = place))$rows$place[1], "Z\u00fcrich")
  fit <- quietly(ode_fit(paste0("y' = -", beta, " * y"), decay, method = "mcmc", target_ess = 200, seed = 1))
  expect_true(beta %in% names(ode_draws(fit)))
  expect_identical(rownames(confint(fit, unmarked)), beta)
})

test_that("a file goes as it was saved", {
  file <- withr::local_tempfile(fileext = ".csv")
  lines <- c("Decay of y", "t;y", paste0(decay$t, ";", sub(".", ",", decay$y, fixed = TRUE)))
  writeBin(c(as.raw(c(255, 254)), iconv(paste0(lines, "\r\n", collapse = ""), "UTF-8", "UTF-16LE", toRaw = TRUE)[[1]]), file)
  start <- list(k = c(start = 1))
  expect_identical(coef(fit_decay(file, parameters = start)), coef(fit_decay(parameters = start)))
  expect_equal(ode_preview(file, read = list(select = "t>=6"))$rows$y, c(0.43, 0.22))
  expect_equal(ode_preview(file)$row_count, 8)
  expect_equal(ode_preview(lines)$rows, decay)
  expect_error(fit_decay("absent.csv"), "no file 'absent.csv'", class = "fitter_file_not_found")
})

test_that("what JSON would garble is refused", {
  simulate <- function(parameters, model = DECAY) ode_simulate(model, 0:1, parameters, c(y = 1))
  expect_error(simulate(c(k = 1, k = 2)), "'k' twice")
  expect_error(simulate(0.5), "needs a name")
  expect_error(simulate(c(k = 1, 2)), "without a name")
  expect_error(simulate(c(k = 1), function(t, y, p) -y), "written as text")
  expect_error(fit_decay(cbind(decay, y = 1)), "'y' twice")
  expect_error(fit_decay(data.frame(t = numeric(), y = character())), "no rows")
  expect_error(fit_decay(decay$y), "should be a data frame")
})
