\name{ode_connect}
\alias{ode_connect}
\alias{odefitter}
\alias{odefitter-package}
\title{Choose the Service}
\description{
  The package computes nothing itself: it calls a fitter service, which \command{fitter serve} starts.
  Begin with \code{\link{ode_fit}}. Call \code{ode_connect} only for a service at another address, or with keys.
}
\usage{ode_connect(url = NULL, key = NULL)}
\arguments{
  \item{url}{The address. Default: \env{FITTER_URL}, else \code{"http://127.0.0.1:8000"}.}
  \item{key}{An API key. Default: \env{FITTER_API_KEY}. No result holds it.}
}
\value{The address, invisibly. Both settings last until the next call or the end of the session.}
\section{Errors and warnings}{
  An error has the service's text, the classes \code{fitter_error} and \code{fitter_} followed by its code, and the
  elements \code{code}, \code{status}, \code{field}, \code{line}, \code{row}, \code{column} and \code{id} where they apply.
  Each of a result's warnings is raised too, with the classes \code{fitter_warning} and \code{fitter_} followed by its code.
}
\examples{
print(ode_connect())
}
