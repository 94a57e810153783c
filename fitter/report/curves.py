"""Pictures of the data beside the model: the fit, its residuals, and the predictive check."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from fitter.arrays import Floats
from fitter.errors import FitterError
from fitter.report import canvas
from fitter.report.bands import (
    Columns,
    Key,
    Panel,
    bands_as_curves,
    bands_at_rows,
    choose_panels,
    has_own_noise,
    in_time,
    panel_title,
)
from fitter.report.ticks import mark_powers
from fitter.schema.fit_result import FitResult

MOST_RESIDUAL_SERIES = 6
MOST_BARS = 150
LOGARITHMIC_RATIO = 30
BAND_ROOM = 4


def draw_fit(result: FitResult) -> canvas.Picture:
    panels, total = choose_panels(result)
    note = canvas.left_out(panels, total, "panels")
    try:
        bands = _bands_for_fit(result, panels)
    except FitterError:  # The data and the best point are still worth seeing.
        bands = {}
    if len(bands) < len(panels):
        note += " Where there is no band, lines join the fitted values."
    elif any(np.isnan(band["ci_lower"] + band["ci_upper"]).any() for band in bands.values()):
        note += " Where a band is missing, the data leave it open."
    picture, grid = canvas.fitting_grid(len(panels), note=note.strip())
    key: dict[str, Artist] = {}
    for axes, panel in zip(grid, panels, strict=True):
        rows = panel.rows
        key["data"] = _dots(axes, rows["t"], rows["observed"])
        if panel.key in bands:
            central = "posterior median" if result.method == "mcmc" else "best fit"
            key |= draw_band(axes, bands[panel.key], central)
        else:
            (key["best fit"],) = axes.plot(rows["t"], rows["fitted"], color=canvas.BLUE, lw=1.6, zorder=4)
        if (start := _start_from_data(result, panel)) is not None:
            style: dict[str, Any] = {"color": canvas.INK, "mfc": "white", "ms": 4.5, "zorder": 3}
            (key["start"],) = axes.plot(result.provenance.t0, start, "o", **style)
        _frame(axes, result, panel)
    picture.add_key(key)
    return picture


def _start_from_data(result: FitResult, panel: Panel) -> float | None:
    """The row that gave a state its initial value is no observation, and would else be missed here."""
    series = panel.series
    for row in result.initial:
        if (row.name, row.group, series.kind) == (series.model, None, "level") and row.source in (
            "data",
            series.data,
        ):
            return row.value
    return None


def _bands_for_fit(result: FitResult, panels: Sequence[Panel]) -> dict[Key, Columns]:
    continuous = [panel for panel in panels if panel.is_continuous]
    stepped = [panel for panel in panels if not panel.is_continuous]
    curves = bands_as_curves(result, continuous) if continuous else {}
    return curves | (bands_at_rows(result, stepped) if stepped else {})


def draw_band(axes: Axes, band: Columns, central: str, colour: str = canvas.BLUE) -> dict[str, Artist]:
    """A curve inside whichever intervals it has. Returns what the key must explain."""
    marker = "o" if len(band["t"]) < 3 else ""
    key: dict[str, Artist] = {
        central: axes.plot(band["t"], band["estimate"], color=colour, lw=1.6, marker=marker, zorder=2.5)[0]
    }
    for name, field, alpha in (("95% band", "ci", 0.3), ("95% for a new observation", "prediction", 0.12)):
        lower, upper = band.get(f"{field}_lower", np.nan), band.get(f"{field}_upper", np.nan)
        if not np.isfinite(lower + upper).any():
            continue
        if len(band["t"]) == 1:
            key[name] = axes.vlines(band["t"], lower, upper, color=colour, alpha=alpha, lw=9)
        else:
            key[name] = axes.fill_between(band["t"], lower, upper, color=colour, alpha=alpha, lw=0)
    return key


def draw_predictive(result: FitResult) -> canvas.Picture:
    """Each observation against the interval in which the fitted model puts 95% of such observations."""
    panels, total = choose_panels(result)
    bands = bands_at_rows(result, panels)
    panels = [
        panel for panel in panels if np.isfinite(bands.get(panel.key, {}).get("prediction_lower", [])).any()
    ]
    if not panels:
        message = "This fit has no predictive intervals to draw. Look at the picture 'residuals' instead."
        raise FitterError("no_picture", message, "picture")
    picture, grid = canvas.fitting_grid(len(panels), note=canvas.left_out(panels, total, "panels"))
    key: dict[str, Artist] = {}
    for axes, panel in zip(grid, panels, strict=True):
        key |= _draw_check(axes, panel.rows, bands[panel.key], has_own_noise(result, panel.series))
        _frame(axes, result, panel)
    picture.add_key(key)
    return picture


def _draw_check(axes: Axes, rows: Columns, band: Columns, first_only: bool) -> dict[str, Artist]:
    """A band belongs to the first row at its time, so a later one with other noise cannot be judged by it."""
    checked = np.isin(rows["t"], band["t"])
    if first_only:
        checked &= np.diff(rows["t"], prepend=-np.inf) > 0
    times, observed = rows["t"][checked], rows["observed"][checked]
    place = np.searchsorted(band["t"], times)
    lower, upper = band["prediction_lower"][place], band["prediction_upper"][place]
    if len(times) <= MOST_BARS:
        width = min(7.0, 0.22 * axes.bbox.width / len(times))
        interval: Artist = axes.vlines(times, lower, upper, color=canvas.BLUE, alpha=0.3, lw=width)
    else:
        interval = axes.fill_between(times, lower, upper, color=canvas.BLUE, alpha=0.3, lw=0)
    outside = (observed < lower) | (observed > upper)
    key = {
        "95% of simulated data": interval,
        "observed, inside": _dots(axes, times[~outside], observed[~outside]),
    }
    if outside.any():
        key["observed, outside"] = axes.plot(
            times[outside], observed[outside], "D", color=canvas.VERMILION, ms=4
        )[0]
    return key


def draw_residuals(result: FitResult) -> canvas.Picture:
    """For each series, with its groups pooled: residuals along time, and against the fitted value."""
    observed = [series for series in result.series if series.n_observations]
    shown = observed[:MOST_RESIDUAL_SERIES]
    note = canvas.left_out(shown, len(observed), "series")
    picture, grid = canvas.new_grid(2 * len(shown), 2, 2.2 if len(shown) > 1 else 2.7, key=False, note=note)
    for series, along, against in zip(shown, grid[::2], grid[1::2], strict=True):
        own = (row for row in result.fitted if row.series == series.name)
        rows = in_time(own, ("t", "fitted", "residual", "standardized"))
        scaled = np.isfinite(rows["standardized"]).any()
        residuals, label = (
            (rows["standardized"], "standardized") if scaled else (rows["residual"], "residual")
        )
        reach = 1.15 * max(np.abs(residuals[np.isfinite(residuals)]).max(initial=0), 2.2 * scaled) or 1.0
        for axes, position in ((along, rows["t"]), (against, rows["fitted"])):
            axes.axhline(0, color=canvas.GREY, lw=0.8)
            if scaled:
                axes.axhspan(-2, 2, color=canvas.BLUE, alpha=0.08, lw=0)
            _dots(axes, position, residuals)
            axes.set_ylim(-reach, reach)
        provenance = result.provenance
        canvas.name_time_panel(along, series.name, provenance.time_column, provenance.time_origin, label)
        canvas.name_panel(against, x="fitted value")
    return picture


def _dots(axes: Axes, x: Floats, y: Floats) -> Artist:
    """A crowd of points is drawn pale and beneath the curve, which it would otherwise hide."""
    size, colour, layer = (4.0, canvas.INK, 3) if len(x) <= 60 else (2.5, canvas.INK, 3)
    if len(x) > 500:
        size, colour, layer = 1.6, canvas.PALE, 0
    return axes.plot(x, y, "o", color=colour, ms=size, mew=0, zorder=layer)[0]


def _frame(axes: Axes, result: FitResult, panel: Panel) -> None:
    """A band many times as wide as the data would flatten them to a line, so it runs off the panel."""
    values = np.append(panel.rows["observed"], panel.rows["fitted"])
    least, most = np.nanmin(values), np.nanmax(values)
    bottom, top = axes.dataLim.intervaly
    logarithmic = panel.series.noise == "lognormal" and top > LOGARITHMIC_RATIO * least > 0
    if logarithmic:
        lower, upper = max(bottom, least / LOGARITHMIC_RATIO), min(top, most * LOGARITHMIC_RATIO)
        axes.set(yscale="log", ylim=(lower / 1.2, upper * 1.2))
        mark_powers(axes.yaxis, 5)
    else:
        room = BAND_ROOM * ((most - least) or abs(most) or 1.0)
        lower, upper = max(bottom, least - room), min(top, most + room)
        margin = 0.05 * ((upper - lower) or room)
        axes.set_ylim(lower - margin, upper + margin)
    remark = "band cut off" if lower > bottom or upper < top else ""
    label = ", ".join(filter(None, ("log scale" if logarithmic else "", remark)))
    provenance = result.provenance
    title = panel_title(*panel.key)
    canvas.name_time_panel(axes, title, provenance.time_column, provenance.time_origin, label)
