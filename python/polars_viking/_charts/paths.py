"""Charts of single series: forecasts over time, and what they are made of."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import altair as alt
import polars as pl

from polars_viking import _native
from polars_viking._charts.common import (
    BLUE,
    MOST_SERIES,
    WIDTH,
    line_styles,
    plottable,
    time_axis,
    titled_axis,
)
from polars_viking._history.record import Record
from polars_viking._settings.models import Aggregate, AutoEnsemble
from polars_viking._settings.options import Extra, level_name

_MOST_COEFFICIENTS = 6
_MOST_COMPONENTS = 8
# Of how far the forecast varies. On an axis of its own, a smaller component would mislead.
_LEAST_SHARE = 0.002
_MOST_POINTS = 600

# The panels under the forecast, and a note of any that are left out.
_Panels: TypeAlias = tuple[Sequence[alt.Chart | alt.LayerChart], list[str]]


def plot_paths(record: Record, series: Any, model: str, horizon: int) -> alt.HConcatChart:
    if series is None:
        numbers = record.series.filter(record.is_scored(horizon)).head(1).to_list()
        if not numbers:
            raise ValueError("there is nothing to plot: no series has a scored row")
    else:
        numbers = record.find_series(series, MOST_SERIES)
    return alt.HConcatChart(hconcat=[_one_series(record, n, model, horizon) for n in numbers])


def _one_series(record: Record, number: int, model: str, horizon: int) -> alt.VConcatChart:
    rows, level = record.series == number, max(record.levels, default=90.0)
    time, target = plottable(record.times.filter(rows)), record.targets.filter(rows)
    is_ensemble = isinstance(record.models[model], AutoEnsemble)
    if is_ensemble:
        fields = record.rerun(model, horizon, rows, level, "components")
    else:
        fields = _beliefs(record, model, horizon, rows, level)
    paths = fields.with_columns(time=time, target=target)
    paths = paths.filter(record.is_reported.filter(rows)).sort("time")

    x, last_x = time_axis(record.times, None), time_axis(record.times, record.time)
    percent, notes = level_name(level), []
    if is_ensemble:
        # Rows at a stride would show seasons that are not there.
        notes += [f"the last {_MOST_POINTS} rows"] if paths.height > _MOST_POINTS else []
        paths, what = paths.tail(_MOST_POINTS), f"forecast with its {percent}% band, then its parts"
        panels, left_out = _components(paths, x, last_x)
    else:
        stride = -(-max(paths.height, 1) // _MOST_POINTS)
        notes += [f"one row in {stride}"] if stride > 1 else []
        paths, what = (
            paths.gather_every(stride),
            f"forecast, then coefficients, with {percent}% bands",
        )
        panels, left_out = _coefficients(paths, _native.interval_reach(level), x, last_x)

    bounds = paths.select("time", mean="forecast", low=f"lo_{percent}", high=f"hi_{percent}")
    targets = alt.Chart(paths.select("time", "target")).mark_circle(
        size=9, color="black", clip=True
    )
    top = _band(bounds, x, record.target) + targets.encode(x, y="target:Q")
    subtitle = "; ".join([f"{model}, horizon {horizon}: {what}", *notes, *left_out])
    return alt.VConcatChart(
        vconcat=[top.properties(width=WIDTH, height=220), *panels],
        title=alt.Title(record.heading(number), subtitle=subtitle, anchor="start"),
        spacing=8,
        resolve=alt.Resolve(scale=alt.ScaleResolveMap(x="shared")),
    )


def _components(paths: pl.DataFrame, x: alt.X, last_x: alt.X) -> _Panels:
    parts = {part.name: part.alias("value") for part in paths["components"].struct.unnest()}
    sizes = {name: part.abs().sum() for name, part in parts.items()}
    least = (
        _LEAST_SHARE * paths.select((pl.col("forecast") - pl.mean("forecast")).abs().sum()).item()
    )
    ranked = sorted(parts, key=lambda name: (name != "level", -sizes[name]))[:_MOST_COMPONENTS]
    largest = [name for name in ranked if name == "level" or sizes[name] > least]
    shown, panels = [name for name in parts if name in largest], []
    for name in shown:
        chart = alt.Chart(paths.select("time", parts[name]), width=WIDTH, height=70)
        y = alt.Y("value:Q", axis=titled_axis(name), scale=alt.Scale(zero=name != "level"))
        line = chart.mark_line(color=BLUE, strokeWidth=1)
        panels.append(line.encode(last_x if name == shown[-1] else x, y))
    is_cut = len(shown) < len(parts)
    return panels, [f"the largest {len(shown)} of {len(parts)}"] if is_cut else []


def _coefficients(paths: pl.DataFrame, reach: float, x: alt.X, last_x: alt.X) -> _Panels:
    means, spreads = (paths[f].struct.unnest() for f in ("coefficients", "coefficient_variances"))
    names, panels = means.columns, []
    shown = (
        names if len(names) <= _MOST_COEFFICIENTS else names[: _MOST_COEFFICIENTS - 1] + names[-1:]
    )
    for name in shown:
        mean, half = pl.lit(means[name]), reach * pl.lit(spreads[name]).sqrt()
        bounds = paths.select("time", mean=mean, low=mean - half, high=mean + half)
        panels.append(_band(bounds, x, name).properties(width=WIDTH, height=70))
    left_out = [f"{len(shown)} of {len(names)} coefficients"] if shown != names else []
    return [*panels, _variances(paths, shown, last_x)], left_out


def _beliefs(
    record: Record, model: str, horizon: int, rows: pl.Series, level: float
) -> pl.DataFrame:
    if not isinstance(record.models[model], Aggregate):
        extra: Extra = (
            "coefficients",
            "coefficient_variances",
            "drift_variances",
            "noise_variance",
        )
        return record.rerun(model, horizon, rows, level, extra)
    # Its weights have no variances, so they are drawn with no band and no drift.
    fields = record.rerun(model, horizon, rows, level, ["coefficients", "noise_variance"])
    zeros = pl.struct(pl.lit(0.0).alias(name) for name in fields["coefficients"].struct.fields)
    return fields.with_columns(coefficient_variances=zeros, drift_variances=zeros)


def _band(data: pl.DataFrame, x: alt.X, name: str) -> alt.LayerChart:
    """`data` has `time`, `mean`, `low` and `high`."""
    # The first bands can be hundreds of times too wide, and must not set the scale.
    low, high = (
        data.select(pl.col(c).quantile(q)).item() for c, q in (("low", 0.01), ("high", 0.99))
    )
    scale = alt.Scale(zero=False) if low is None else alt.Scale(domain=[low, high], nice=True)
    chart = alt.Chart(data).encode(x)
    area = chart.mark_area(opacity=0.25, color=BLUE, clip=True)
    line = chart.mark_line(color=BLUE, strokeWidth=1, clip=True)
    return alt.LayerChart(
        layer=[
            area.encode(alt.Y("low:Q", axis=titled_axis(name), scale=scale), y2="high:Q"),
            line.encode(y="mean:Q"),
        ]
    )


def _variances(paths: pl.DataFrame, names: list[str], x: alt.X) -> alt.Chart:
    by_name = paths["drift_variances"].struct.unnest()
    drifts = {f"drift of {name}": by_name[name] for name in names}
    wide = paths.select("time", noise="noise_variance", **drifts)
    positive = wide.unpivot(index="time").filter(pl.col("value") > 0)
    return alt.Chart(
        positive,
        mark=alt.MarkDef("line", strokeWidth=1),
        width=WIDTH,
        height=130,
    ).encode(
        x,
        alt.Y(
            "value:Q",
            title="variance",
            scale=alt.Scale(type="log"),
            axis=alt.Axis(format="~g", grid=False),
        ),
        *line_styles("variable", wide.columns[1:], alt.Legend(orient="bottom", columns=4)),
    )
