# What jsonlite makes of R's values by default must be understood, and answers must become data frames.
library(httr2)
url <- commandArgs(trailingOnly = TRUE)

post <- function(path, fields, ...) {
  request(paste0(url, path)) |>
    req_body_raw(as.character(jsonlite::toJSON(fields, digits = NA, ...)), "application/json") |>
    req_error(is_error = function(response) FALSE) |>
    req_perform() |>
    resp_body_string() |>
    jsonlite::fromJSON()
}

decay <- data.frame(t = 0:5, y = 8 * exp(-0.5 * 0:5), row.names = letters[1:6])
decay$y[3] <- NA
fields <- list(
  model = c("# decay", "y' = -k * y"), data = decay, parameters = list(k = list(start = 1, lower = "-inf")),
  observe = "y", group = NULL, initial = list(), seed = 1
)
# Boxed or not; NA as an absent cell, as "NA" or as null; NULL as {} or as null.
styles <- list(
  list(), list(auto_unbox = TRUE), list(dataframe = "columns"),
  list(dataframe = "columns", auto_unbox = TRUE, na = "string", null = "null"), list(na = "null")
)
for (style in styles) {
  job <- do.call(post, c(list("/fit?wait=120", fields), style))
  if (!identical(job$status, "succeeded")) stop(deparse(style), ": ", job$detail)
  rows <- job$result$parameters
  stopifnot(is.data.frame(rows), is.data.frame(job$result$fitted), job$result$n_observations == 4)
  stopifnot(abs(rows$estimate[rows$name == "k"] - 0.5) < 1e-6)
}

fields$parameters$k$lower <- -Inf
stopifnot(post("/fit?wait=120", fields)$status == "succeeded")

run <- request(paste0(url, "/simulate")) |>
  req_body_json(list(model = "y' = -k * y", parameters = list(k = 2e-5), initial = list(y = 1), t0 = 0, times = 1e5)) |>
  req_perform() |>
  resp_body_json(simplifyVector = TRUE)
stopifnot(is.data.frame(run$trajectory), abs(run$trajectory$y - exp(-2)) < 1e-6)

problem <- post("/fit", c(fields, metod = "mcmc"))
stopifnot(problem$code == "unknown_field", grepl("'method'", problem$detail))
cat("all agree\n")
