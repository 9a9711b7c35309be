"""A chart of recent history, and the fan of intervals that follows it."""

from collections.abc import Callable
from typing import Any

import altair as alt
import polars as pl

from polars_viking._charts.common import BLUE, MOST_SERIES, WIDTH, plottable, time_axis, titled_axis
from polars_viking._history.timeline import Timeline

_DEFAULT_SERIES = 4
_MOST_POINTS = 1000
# The history is this many times as long as the fan, or else the least number of rows.
_HISTORY_PER_STEP = 3
_LEAST_HISTORY = 48
# How opaque the middle of the fan is, where all its bands overlap.
_OPACITY = 0.5


def plot_fans(
    history: Timeline, future: Timeline, predict: Callable[[pl.Series], pl.DataFrame], series: Any
) -> alt.ConcatChart:
    """`predict` forecasts the rows of `future` that a mask picks."""
    if not future.numbers:
        raise ValueError("there is nothing to plot: no future row; call update before plot")
    if series is None:
        numbers = list(future.numbers.values())[:_DEFAULT_SERIES]
    else:
        numbers = future.find_series(series, MOST_SERIES)
    size = {"width": WIDTH, "height": 260} if len(numbers) == 1 else {"width": 420, "height": 190}

    past_times, zone = history.times, getattr(future.times.dtype, "time_zone", None)
    if zone and getattr(past_times.dtype, "time_zone", None):
        past_times = past_times.dt.convert_time_zone(zone)
    panels = []
    for number in numbers:
        rows = future.series == number
        fan = predict(rows).with_columns(time=plottable(future.times.filter(rows))).sort("time")
        rows = history.series == history.numbers.get(future.keys_of(number), -1)
        past = pl.DataFrame([plottable(past_times.filter(rows)), history.targets.filter(rows)])
        x = time_axis(future.times, history.time)
        y = alt.Y("target:Q", axis=titled_axis(history.target), scale=alt.Scale(zero=False))
        heading = future.heading(number) if future.keys else history.target
        title = alt.Title(heading, subtitle=_describe(fan), anchor="start", frame="group")
        layers = [*_fan(fan, x), _history(_recent(past, fan["time"])).encode(x, y)]
        panels.append(alt.LayerChart(layer=layers, title=title).properties(**size))
    return alt.ConcatChart(concat=panels, columns=2)


def _levels(fan: pl.DataFrame) -> list[str]:
    """As in the names of the bounds, narrowest first."""
    return sorted((name[3:] for name in fan.columns if name.startswith("lo_")), key=float)


def _describe(fan: pl.DataFrame) -> str:
    if fan["forecast"].is_null().all():
        return "no forecast: too few targets, or a missing feature"
    *narrower, widest = _levels(fan)
    if len(narrower) > 5:
        return f"forecast, with intervals from {narrower[0]} to {widest}%"
    if narrower:
        return f"forecast, with {', '.join(narrower)} and {widest}% intervals"
    return f"forecast, with its {widest}% interval"


def _recent(past: pl.DataFrame, future_times: pl.Series) -> pl.DataFrame:
    """The latest rows before the fan, and any that it covers."""
    length = min(max(_HISTORY_PER_STEP * len(future_times), _LEAST_HISTORY), _MOST_POINTS)
    past, first, last = past.sort("time"), future_times[0], future_times[-1]
    before = past.filter(pl.col("time") < first).tail(length)
    return pl.concat([before, _thinned(past.filter(pl.col("time").is_between(first, last)))])


def _thinned(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.gather_every(1 + rows.height // _MOST_POINTS)


def _history(past: pl.DataFrame) -> alt.Chart:
    # A target between two missing ones is on no line, so each has a point.
    points = alt.OverlayMarkDef(color="#222", size=6)
    return alt.Chart(past, mark=alt.MarkDef("line", color="#222", strokeWidth=1, point=points))


def _fan(fan: pl.DataFrame, x: alt.X) -> list[alt.Chart]:
    levels, fan = _levels(fan), _thinned(fan)
    opacity = 1 - (1 - _OPACITY) ** (1 / max(len(levels), 2))
    # An area or a line needs two rows.
    is_lone = fan["forecast"].count() == 1
    band = alt.MarkDef("rule", strokeWidth=10) if is_lone else alt.MarkDef("area")
    band.color, band.opacity = BLUE, opacity
    middle = alt.MarkDef("circle" if is_lone else "line", color=BLUE, opacity=1, strokeWidth=2)
    bands = [
        alt.Chart(fan.select("time", target=f"lo_{level}", high=f"hi_{level}"), mark=band)
        for level in levels
    ]
    return [
        *(chart.encode(x, y="target:Q", y2="high:Q") for chart in bands),
        alt.Chart(fan.select("time", target="forecast"), mark=middle).encode(x, y="target:Q"),
    ]
