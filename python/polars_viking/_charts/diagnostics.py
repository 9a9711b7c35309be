"""Charts of a backtest's errors, summarised so that their size does not grow with the data."""

from statistics import NormalDist
from typing import Any

import altair as alt
import polars as pl

from polars_viking._charts.common import WIDTH, line_styles, plottable, time_axis
from polars_viking._history.record import Record

_MOST_SERIES = 1_000_000
_TIME_BINS = 200
_ROLLING_BINS = 10
# A rank can round to 0 or 1, whose normal quantiles are infinite.
_LEAST_TAIL = 1e-15
_LEVELS = [*range(5, 100, 5), 99]
_SHARES = [0.001, 0.005, *(percent / 100 for percent in range(1, 100)), 0.995, 0.999]


def plot_diagnostics(
    record: Record, series: Any, models: list[str], horizon: int
) -> alt.VConcatChart:
    rows = record.is_scored(horizon)
    if series is not None:
        rows &= record.series.is_in(record.find_series(series, _MOST_SERIES))
    if not rows.any():
        raise ValueError("there is nothing to plot: no row was scored")
    shared = pl.DataFrame(
        {"time": plottable(record.times), "target": record.targets, "scale": record.scales}
    )
    error = pl.col("target") - pl.col("forecast")
    errors = {
        model: shared.hstack(record.forecasts[model, horizon])
        .filter(rows)
        .select(
            "time",
            scaled=pl.when(pl.col("scale") > 0).then(error / pl.col("scale")),
            place=error / pl.col("variance").sqrt() if record.is_gaussian(model) else "rank",
        )
        for model in models
    }
    summaries: list[list[pl.DataFrame]] = []
    for model, frame in errors.items():
        places = frame["place"], record.is_gaussian(model)
        parts = _rolling(frame), _calibration(*places), _quantiles(*places)
        summaries.append([part.with_columns(model=pl.lit(model)) for part in parts])
    rolling, calibration, quantiles = map(pl.concat, zip(*summaries, strict=True))

    styles = line_styles("model", models, alt.Legend(symbolLimit=0))
    over_time = alt.Chart(rolling, width=WIDTH, height=130).mark_line(strokeWidth=1.5)
    over_time = over_time.encode(time_axis(record.times, record.time), *styles)
    panels = [
        over_time.encode(alt.Y("size:Q", title="rolling MASE")),
        over_time.encode(alt.Y("bias:Q", title="rolling bias, in MASE units")),
        _against_diagonal(calibration, styles, "level of the interval (%)", "targets covered (%)")
        | _against_diagonal(
            quantiles, styles, "normal quantile", "quantile of standardised errors"
        ),
    ]
    title = alt.Title(
        f"Errors at horizon {horizon}", subtitle=f"{rows.sum():,} rows", anchor="start"
    )
    return alt.VConcatChart(vconcat=panels, title=title)


def _rolling(errors: pl.DataFrame) -> pl.DataFrame:
    rank = pl.col("time").rank("dense").cast(pl.Int64) - 1
    bins = errors.group_by((rank * _TIME_BINS // (rank.max() + 1)).alias("bin")).agg(
        pl.col("time").max(), size=pl.col("scaled").abs().mean(), bias=pl.col("scaled").mean()
    )
    smoothed = pl.col("size", "bias").rolling_mean(_ROLLING_BINS, min_samples=1)
    return bins.sort("bin").select("time", smoothed)


def _calibration(places: pl.Series, is_gaussian: bool) -> pl.DataFrame:
    """`places` are where the targets fell: in deviations if Gaussian, and else as ranks."""
    if is_gaussian:
        sizes, reaches = places.abs(), [NormalDist().inv_cdf(0.5 + n / 200) for n in _LEVELS]
    else:
        sizes, reaches = (places - 0.5).abs(), [level / 200 for level in _LEVELS]
    covered = [(sizes <= reach).sum() for reach in reaches]
    return pl.DataFrame({"expected": _LEVELS, "found": [100 * n / len(sizes) for n in covered]})


def _quantiles(places: pl.Series, is_gaussian: bool) -> pl.DataFrame:
    ordered = places.sort()
    shares = [share for share in _SHARES if min(share, 1 - share) * len(ordered) >= 0.5]
    found = ordered.gather([int(share * len(ordered)) for share in shares])
    if not is_gaussian:
        ranks = found.clip(_LEAST_TAIL, 1 - _LEAST_TAIL)
        found = pl.Series(map(NormalDist().inv_cdf, ranks))
    return pl.DataFrame({"expected": map(NormalDist().inv_cdf, shares), "found": found})


def _against_diagonal(
    data: pl.DataFrame, styles: tuple[alt.Color, alt.StrokeDash], x: str, y: str
) -> alt.LayerChart:
    chart = alt.Chart(data).encode(alt.X("expected:Q", title=x))
    diagonal = chart.mark_line(color="gray", strokeDash=[4, 4], strokeWidth=1).encode(
        y="expected:Q"
    )
    found = chart.mark_line(strokeWidth=1.5).encode(alt.Y("found:Q", title=y), *styles)
    return alt.LayerChart(layer=[found, diagonal], width=290, height=240)
