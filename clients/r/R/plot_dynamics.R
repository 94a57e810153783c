# Plots of simulations, analyses, sweeps and optimal controls.

plot.ode_simulation <- function(x, which = NULL, ...) {
  own <- list(...)
  draw_panels(pick(which, x$states, "which"), function(state) {
    open_panel(x$trajectory$t, x$trajectory[[state]], own, main = state, xlab = time_label(x$time_unit), ylab = "")
    graphics::lines(x$trajectory$t, x$trajectory[[state]], col = BLUE, lwd = 2)
  })
  invisible(x)
}

plot.ode_control <- function(x, which = NULL, ...) {
  own <- list(...)
  draw <- function(name) {
    bounds <- unlist(x$controls[x$controls$name == name, c("lower", "upper")])
    title <- if (length(bounds)) paste("Control", name) else name
    values <- c(x$trajectory[[name]], x$uncontrolled[[name]], bounds)
    open_panel(x$trajectory$t, values, own, main = title, xlab = time_label(x$time_unit), ylab = "")
    if (!is.null(x$uncontrolled[[name]])) {
      graphics::lines(x$uncontrolled$t, x$uncontrolled[[name]], col = ORANGE, lty = 2, lwd = 2)
    }
    graphics::lines(x$trajectory$t, x$trajectory[[name]], col = BLUE, lwd = 2)
  }
  key <- list(legend = c("With control", "Without"), col = c(BLUE, ORANGE), lty = 1:2, lwd = 2)
  draw_panels(pick(which, c(x$states, x$controls$name), "which"), draw, key)
  invisible(x)
}

plot.ode_analysis <- function(x, ...) {
  if (all(is.na(x$sensitivity$index))) {
    fail("invalid_field", "This analysis has no sensitivity indices. Give the model `infected`, or give `sensitivity_of`.")
  }
  rows <- x$sensitivity[rev(seq_len(nrow(x$sensitivity))), ]
  margins <- graphics::par("mai")
  margins[2] <- max(graphics::strwidth(rows$parameter, "inches")) + 0.4
  before <- graphics::par(mai = margins)
  on.exit(graphics::par(before))
  settings <- list(
    height = rows$index, names.arg = rows$parameter, horiz = TRUE, las = 1, border = NA,
    col = ifelse(rows$index > 0, ORANGE, BLUE), xlim = range(pretty(c(0, rows$index))),
    xlab = paste("% change in", x$sensitivity_of, "when the parameter grows by 1%")
  )
  do.call(graphics::barplot, utils::modifyList(settings, list(...)))
  graphics::abline(v = 0)
  invisible(x)
}

plot.ode_sweep <- function(x, which = NULL, ...) {
  if (!nrow(x$equilibria)) fail("invalid_field", "This sweep found no equilibrium to draw.")
  own <- list(...)
  # NA stands for the sum of the infected states.
  states <- if (is.null(which)) (if (length(x$infected)) NA else x$states[1]) else pick(which, x$states, "which")
  draw <- function(state) {
    level <- function(rows) if (is.na(state)) rows$infected else rows$state[[state]]
    ylab <- if (is.na(state)) paste(x$infected, collapse = " + ") else state
    open_panel(x$values$value, level(x$equilibria), own, xlab = x$parameter, ylab = paste(ylab, "at equilibrium"))
    for (rows in split(x$equilibria, x$equilibria$branch)) draw_branch(rows$value, level(rows), rows$stability)
    graphics::points(x$thresholds$value, level(x$thresholds), pch = 16)
  }
  key <- list(
    legend = c("Stable", "Unstable", "Undetermined", "Threshold"), col = c(BLUE, ORANGE, "grey50", "black"),
    lty = c(1:3, NA), pch = c(NA, NA, NA, 16), lwd = 2
  )
  draw_panels(states, draw, key)
  invisible(x)
}

# A piece of curve that ends on a threshold has the stability of its other end.
draw_branch <- function(value, level, stability) {
  if (length(value) < 2) return(graphics::points(value, level, col = "grey50"))
  pieces <- ifelse(stability[-1] == "undetermined", stability[-length(stability)], stability[-1])
  runs <- rle(match(pieces, c("stable", "unstable", "undetermined")))
  last <- cumsum(runs$lengths) + 1
  for (run in seq_along(last)) {
    span <- (last[run] - runs$lengths[run]):last[run]
    style <- runs$values[run]
    graphics::lines(value[span], level[span], col = c(BLUE, ORANGE, "grey50")[style], lty = style, lwd = 2)
  }
}
