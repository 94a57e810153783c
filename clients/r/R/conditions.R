# Errors and warnings. Each has the service's code as a class, so that a handler can pick one.

`%||%` <- function(value, default) if (is.null(value)) default else value

fail <- function(code, ..., details = list()) {
  stop(structure(
    c(list(message = paste0(...), call = NULL, code = code), details),
    class = c(paste0("fitter_", code), "fitter_error", "error", "condition")
  ))
}

fail_with_problem <- function(problem, ...) {
  place <- problem[intersect(c("status", "field", "line", "row", "column"), names(problem))]
  fail(problem$code, problem$detail, cure_in_r(problem), details = c(place, list(...)))
}

# The service's advice speaks of headers and routes.
cure_in_r <- function(problem) {
  if (problem$code == "unauthorized") return(" In R, call ode_connect(key = ) or set FITTER_API_KEY.")
  if (problem$code == "not_found" && grepl("GET /fits", problem$detail, fixed = TRUE)) " In R, that is ode_fits()."
}

warn <- function(code, ...) {
  warning(warningCondition(paste0(...), code = code, class = c(paste0("fitter_", code), "fitter_warning")))
}

# A script may never print a result, so its warnings must not wait for that.
raise_warnings <- function(result) {
  notices <- result[["warnings"]]
  if (isFALSE(result[["converged"]]) && !"not_converged" %in% notices$code) warn("not_converged", result$message)
  for (row in seq_len(NROW(notices))) warn(notices$code[row], notices$message[row])
  result
}

is_string <- function(value) is.character(value) && length(value) == 1 && !is.na(value)

require_string <- function(value, argument) {
  if (!is_string(value) || !nzchar(value)) fail("invalid_field", "`", argument, "` should be one string.")
  value
}
