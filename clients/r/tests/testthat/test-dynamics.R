needs_service()

test_that("an analysis gives R0 and equilibria as a table", {
  analysis <- ode_analyze("white_comiskey", preset = "thesis")
  expect_equal(analysis$r0, 0.188 / (0.085 + 0.0705 + 0.0016))
  table <- as.data.frame(analysis)
  expect_equal(table[c("kind", "stability")], data.frame(kind = c("free", "endemic"), stability = c("unstable", "stable")))
  expect_equal(table$s + table$u1 + table$u2, c(1, 1))
  expect_equal(max(Re(eigen(analysis$equilibria$jacobian[[1]])$values)), table$max_real_eigenvalue[1])
  expect_output(print(analysis), "Equilibria.*Sensitivity of R0")
  expect_true("beta1" %in% drawn_text(plot(analysis)))
})

test_that("a sweep finds where R0 crosses 1", {
  sweep <- ode_sweep("white_comiskey", "rho", 0.001, 0.1, preset = "thesis", points = 11)
  expect_equal(sweep$thresholds$value[sweep$thresholds$kind == "r0"], 0.188 - 0.085 - 0.0705, tolerance = 1e-6)
  expect_true(all(c("value", "stability", "u1") %in% names(as.data.frame(sweep))))
  expect_output(print(sweep), "Thresholds")
  expect_true("u1 + u2 at equilibrium" %in% drawn_text(plot(sweep)))
  plain <- ode_sweep("white_comiskey", "rho", 0.001, 0.002, preset = "thesis", points = 3)
  expect_true("s at equilibrium" %in% drawn_text(plot(plain, "s")))
})

test_that("control solves the linear-quadratic problem, also from a fit", {
  model <- list(equations = "y' = u - k * y", controls = list(u = c(lower = -9, upper = 9)), running_cost = "y^2 + u^2")
  best <- ode_control(model, c(k = 0), c(y = 1), horizon = 1)
  expect_equal(best$cost, tanh(1), tolerance = 1e-5)
  expect_named(as.data.frame(best), c("t", "y", "u"))
  expect_output(print(best), "Trajectory")
  expect_true(all(c("Control u", "Without") %in% drawn_text(plot(best))))
  fit <- fit_decay()
  expect_equal(quietly(ode_control(model, fit = fit, horizon = 1))$parameters[["k"]], coef(fit)[["k"]])
})

test_that("a model's definition can be sent back, and a plot leaves par() as it was", {
  expect_true("sir" %in% ode_models()$name)
  sir <- ode_model("sir")
  expect_output(print(sir), "Presets")
  run <- ode_simulate(sir, 0:20, preset = "outbreak")
  expect_identical(run, ode_simulate("sir", 0:20, preset = "outbreak"))
  expect_output(print(run), "11 more rows")
  expect_true(all(run$states %in% drawn_text({
    before <- par("mfrow", "mar", "oma")
    plot(run)
    expect_identical(par("mfrow", "mar", "oma"), before)
  })))
  expect_error(plot(run, "X"), "among S, I, R")
})

test_that("bundled data come with their source", {
  expect_true("west_sumatra" %in% ode_datasets()$name)
  data <- ode_dataset("west_sumatra")
  expect_equal(data$U2, c(76, 109, 204, 608))
  expect_match(attr(data, "source"), "BPS")
  expect_output(print(ode_preview(data)), "4 rows. Time: year")
})
