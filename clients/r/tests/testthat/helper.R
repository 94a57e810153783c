# The tests need a service at FITTER_URL whose keys are FITTER_API_KEY and FITTER_OTHER_KEY.
needs_service <- function() skip_if(Sys.getenv("FITTER_OTHER_KEY") == "", "needs a service with two keys")

quietly <- function(call) withCallingHandlers(call, fitter_warning = function(warning) invokeRestart("muffleWarning"))

DECAY <- "y' = -k * y"
decay <- data.frame(t = 0:7, y = c(8.1, 4.7, 3.05, 1.7, 1.15, 0.6, 0.43, 0.22))

fit_decay <- function(data = decay, ...) quietly(ode_fit(DECAY, data, initial = c(y = "y0"), seed = 1, ...))

start_long_fit <- function(...) {
  ode_fit("white_comiskey", "west_sumatra", method = "mcmc", target_ess = 100000, ...)
}

reference <- nls(y ~ y0 * exp(-k * t), decay, start = c(k = 0.5, y0 = 8), control = list(tol = 1e-8))

# The text that a plot draws.
drawn_text <- function(call) {
  file <- withr::local_tempfile(fileext = ".pdf")
  withr::with_pdf(file, quietly(call), compress = FALSE, useKerning = FALSE)
  lines <- grep(") Tj$", readLines(file, warn = FALSE), value = TRUE, useBytes = TRUE)
  gsub("\\", "", sub("^[^(]*\\((.*)\\) Tj$", "\\1", lines), fixed = TRUE)
}
