# Calls to the service. Only the parts of httr2 that mean the same in 0.2 and 1.x are used.

# The key lives here and in no result, so that saveRDS() cannot give it away.
connection <- new.env(parent = emptyenv())

PATIENCE_SECONDS <- 120

ode_connect <- function(url = NULL, key = NULL) {
  if (!is.null(url) && !grepl("^https?://", require_string(url, "url"))) {
    fail("invalid_field", "`url` should start with http:// or https://, and it is '", url, "'.")
  }
  if (!is.null(key)) require_string(key, "key")
  connection$url <- url
  connection$key <- key
  invisible(service_url())
}

service_url <- function() {
  url <- connection$url %||% Sys.getenv("FITTER_URL")
  if (nzchar(url)) sub("/+$", "", url) else "http://127.0.0.1:8000"
}

new_request <- function(path) {
  request <- httr2::request(paste0(service_url(), path))
  request <- httr2::req_user_agent(request, paste0("odefitter/", utils::packageVersion("odefitter")))
  request <- httr2::req_error(request, is_error = function(response) FALSE)
  key <- trimws(connection$key %||% Sys.getenv("FITTER_API_KEY"))
  if (nzchar(key)) httr2::req_auth_bearer_token(request, header_text(key, "key")) else request
}

header_text <- function(text, argument) {
  if (grepl("[^ -~]", require_string(text, argument), useBytes = TRUE)) {
    fail("invalid_field", "`", argument, "` should hold only ASCII letters, digits and punctuation.")
  }
  text
}

path_of <- function(collection, name, ...) {
  paste0("/", collection, "/", curl::curl_escape(as_utf8(name)), ...)
}

# A raw `data` field is a file's content, which goes as it is.
post_request <- function(path, fields) {
  file <- fields[["data"]]
  if (!is.raw(file)) {
    return(httr2::req_body_raw(new_request(path), encode_fields(fields), "application/json"))
  }
  with_form(new_request(path), list(request = encode_fields(fields), data = file))
}

# req_body_multipart() of httr2 0.2 cannot send a part named `data`.
with_form <- function(request, parts) {
  boundary <- random_text()
  head <- function(name) sprintf('--%s\r\nContent-Disposition: form-data; name="%s"\r\n\r\n', boundary, name)
  pieces <- lapply(names(parts), function(name) c(charToRaw(head(name)), parts[[name]], charToRaw("\r\n")))
  body <- c(unlist(pieces), charToRaw(sprintf("--%s--\r\n", boundary)))
  httr2::req_body_raw(request, body, paste0("multipart/form-data; boundary=", boundary))
}

# Not sample(), which would repeat after set.seed() and move the user's random numbers on.
random_text <- function() paste(openssl::rand_bytes(16), collapse = "")

get_json <- function(path) read_json(perform(new_request(path)))

post_json <- function(path, fields) read_json(perform(post_request(path, fields)))

read_text <- function(response) {
  text <- rawToChar(httr2::resp_body_raw(response))
  Encoding(text) <- "UTF-8"
  text
}

read_json <- function(response) {
  force(response)
  tryCatch(jsonlite::parse_json(read_text(response)), error = function(error) fail_as_foreign(response))
}

fail_as_foreign <- function(response) {
  status <- httr2::resp_status(response)
  fail(
    "unexpected_answer", service_url(), " answered with HTTP ", status, ", but not as fitter does. ",
    "Check the address, and any proxy in between.",
    details = list(status = status)
  )
}

# Waits out a full queue or a service that is starting; with `known_to_exist`, also one that is gone.
perform <- function(request, known_to_exist = FALSE) {
  force(request)
  give_up <- Sys.time() + PATIENCE_SECONDS
  told <- FALSE
  repeat {
    outcome <- tryCatch(perform_once(request), fitter_error = identity)
    if (!inherits(outcome, "fitter_error")) return(outcome)
    pause <- outcome$retry_after %||% 1
    if (!will_pass(outcome, known_to_exist) || Sys.time() + pause > give_up) stop(outcome)
    if (!told) message(conditionMessage(outcome), "\nTrying again for up to ", PATIENCE_SECONDS, " seconds.")
    told <- TRUE
    Sys.sleep(pause)
  }
}

will_pass <- function(error, known_to_exist) {
  gone <- error$code == "unreachable" || (error$code == "unexpected_answer" && error$status %in% 502:504)
  error$code %in% c("queue_full", "not_ready", "storage_unavailable") || (gone && known_to_exist)
}

perform_once <- function(request) {
  response <- tryCatch(httr2::req_perform(request), error = fail_as_unreachable)
  if (httr2::resp_status(response) < 400) return(response)
  problem <- read_json(response)
  if (!is.list(problem) || !is_string(problem$code) || !is_string(problem$detail)) fail_as_foreign(response)
  pause <- suppressWarnings(as.numeric(httr2::resp_header(response, "Retry-After")))
  fail_with_problem(problem, retry_after = if (isTRUE(pause > 0)) pause)
}

fail_as_unreachable <- function(error) {
  reason <- conditionMessage(error$parent %||% error)
  # Older versions of curl turn Ctrl-C into this error.
  if (grepl("aborted by an application callback|Callback aborted", reason)) rlang::interrupt()
  fail(
    "unreachable", "No fitter service answers at ", service_url(), ". ",
    "Start one with `fitter serve`, or name another with ode_connect().\n", reason
  )
}
