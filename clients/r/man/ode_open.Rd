\name{ode_open}
\alias{ode_open}
\alias{ode_fits}
\alias{ode_cancel}
\alias{ode_delete}
\title{Stored Fits}
\description{The service keeps each fit under an id. These reopen, list, stop and delete them.}
\usage{
ode_open(id, wait = Inf, progress = interactive())
ode_fits(limit = 50, status = NULL)
ode_cancel(fit)
ode_delete(fit)
}
\arguments{
  \item{id, fit}{An id, or a result of \code{\link{ode_fit}}.}
  \item{wait}{How many seconds to wait for the fit to end.}
  \item{progress}{Whether to show a progress bar.}
  \item{limit}{The most fits to list.}
  \item{status}{\code{"queued"}, \code{"running"}, \code{"succeeded"}, \code{"failed"} or \code{"cancelled"}.}
}
\value{
  \code{ode_open}: as \code{\link{ode_fit}}. \code{ode_fits}: a data frame, the newest first.
  \code{ode_cancel}: the \code{ode_job}, invisibly. \code{ode_delete}: \code{NULL}.
}
\examples{\donttest{
decay <- data.frame(t = 0:4, y = c(8, 4.1, 1.9, 1.05, 0.5))
job <- ode_fit("y' = -k * y", decay, wait = 0)
coef(ode_open(job))
ode_fits()
ode_delete(job)
}}
