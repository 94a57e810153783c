"""The HTTP service: routes, job store, runners and the web page."""
