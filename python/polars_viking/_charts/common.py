"""What all charts share."""

from collections.abc import Sequence

import altair as alt
import polars as pl

BLUE = "#1f6fb2"
WIDTH = 640
MOST_SERIES = 6

# Vega's "tableau10".
_COLOURS = [
    *("#4c78a8", "#f58518", "#e45756", "#72b7b2", "#54a24b"),
    *("#eeca3b", "#b279a2", "#ff9da6", "#9d755d", "#bab0ac"),
]
_DASHES = [[1, 0], [6, 3], [2, 2], [8, 3, 2, 3]]


def titled_axis(name: str | None) -> alt.Axis:
    """Takes a user's name. As an encoding's title, Vega-Lite would paste it into code."""
    return alt.Axis(title=name and name.splitlines())


def time_axis(times: pl.Series, name: str | None) -> alt.X:
    if times.dtype in (pl.Date, pl.Datetime):
        return alt.X("time:T", axis=titled_axis(name))
    return alt.X("time:Q", axis=titled_axis(name), scale=alt.Scale(zero=False, nice=False))


def plottable(times: pl.Series) -> pl.Series:
    """Vega takes dates and floats, and shows a datetime as its wall clock reads."""
    if times.dtype == pl.Datetime:
        return times.dt.replace_time_zone(None)
    if times.dtype == pl.Date:
        return times
    return (times if times.dtype.is_numeric() else times.to_physical()).cast(pl.Float64)


def line_styles(
    field: str, names: Sequence[str], legend: alt.Legend
) -> tuple[alt.Color, alt.StrokeDash]:
    """Tells up to 40 lines apart: by colour, and past ten by dashes too.

    The order is a scale's domain, since a `sort` list becomes code that nests once per name.
    """
    rounds = [divmod(place, len(_COLOURS)) for place in range(len(names))]
    colours = alt.Scale(domain=names, range=[_COLOURS[colour] for _, colour in rounds])
    dashes = alt.Scale(domain=names, range=[_DASHES[turn % len(_DASHES)] for turn, _ in rounds])
    return (
        alt.Color(f"{field}:N", title=None, scale=colours, legend=legend),
        alt.StrokeDash(f"{field}:N", title=None, scale=dashes, legend=legend),
    )
