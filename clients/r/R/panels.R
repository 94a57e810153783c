# What all plots share.

BLUE <- "#0072B2"
ORANGE <- "#D55E00"
MOST_PANELS <- 12

# Calls draw() on each item, a panel each, with `key` (arguments of legend) under them all.
draw_panels <- function(items, draw, key = NULL) {
  if (length(items) > MOST_PANELS) {
    message("Drawing the first ", MOST_PANELS, " of ", length(items), " panels. Pick others with `which` or `group`.")
    items <- items[seq_len(MOST_PANELS)]
  }
  layout <- if (length(items) > 1) list(mfrow = grDevices::n2mfrow(length(items)))
  # A single panel leaves par() alone, so that it fits a user's own layout and takes lines() and points().
  if (length(layout)) {
    before <- graphics::par(c(layout, list(mar = c(3.2, 3.4, 2, 1), mgp = c(2.1, 0.7, 0), oma = c(1.5, 0, 0, 0))))
    on.exit(graphics::par(before))
  }
  for (item in items) draw(item)
  if (length(key)) draw_key(key, if (length(layout)) "ndc" else "nfc")
}

draw_key <- function(key, region) {
  place <- list(x = graphics::grconvertX(0.5, region), y = graphics::grconvertY(0, region), xjust = 0.5, yjust = 0)
  width <- max(graphics::strwidth(key$legend, cex = 0.85)) * 1.1
  look <- list(horiz = TRUE, bty = "n", xpd = NA, cex = 0.85, text.width = width, y.intersp = 0.4)
  do.call(graphics::legend, c(place, look, key))
}

# `own` holds the user's arguments for plot(), which win.
open_panel <- function(x, y, own, ...) {
  y <- y[is.finite(y) & (y > 0 | !grepl("y", own$log %||% ""))]
  limits <- if (length(y)) range(y) else c(1, 2)
  settings <- list(x = range(x), y = limits, type = "n", bty = "l", font.main = 1, ...)
  # R's own date axis may have a single tick.
  dated <- inherits(x, "POSIXct") && is.null(own$xaxt)
  do.call(plot, utils::modifyList(c(settings, if (dated) list(xaxt = "n")), own))
  if (dated) graphics::axis(1, pretty(x), attr(pretty(x), "labels"))
}

time_label <- function(unit) if (is.null(unit)) "Time" else paste0("Time (", unit, ")")

pick <- function(wanted, known, argument) {
  if (is.null(wanted)) return(known)
  wanted <- as_utf8(as.character(wanted))
  if (!length(wanted) || !all(wanted %in% known)) fail("invalid_field", "`", argument, "` should be among ", toString(known), ".")
  wanted
}
