"""Runs several models over history, at several horizons."""

import warnings
from collections.abc import Iterable, Mapping
from datetime import date, datetime, timedelta
from functools import cached_property
from typing import TYPE_CHECKING, Any

import polars as pl

from polars_viking import _checks, _native, _options, _scores
from polars_viking._columns import Column, Columns, Feature, Keys
from polars_viking._frames import Frame, require, to_polars
from polars_viking._models import Model, Naive
from polars_viking._options import LONGEST_HORIZON, Every, Level
from polars_viking._progress import Progress
from polars_viking._trial import NAIVE, Trial

if TYPE_CHECKING:
    import altair


def backtest(
    frame: Frame,
    target: Column,
    *features: Feature,
    models: Mapping[str, Model],
    by: Keys = None,
    order_by: Column,
    intercept: bool = True,
    horizons: int | Iterable[int] = (1,),
    start: float | str | date | datetime | timedelta | None = None,
    every: Every = None,
    breaks: Column | None = None,
    level: Level = (90,),
) -> "Backtest":
    """Forecast every row with each model and at each horizon, in one pass per model.

    Parameters
    ----------
    frame
        A Polars DataFrame or LazyFrame, a pandas DataFrame or a PyArrow Table.
    models
        Models by name. One called "naive", which repeats the last target, is added.
    horizons
        How many steps ahead to forecast. A lagged target among the features must be lagged by at
        least the longest.
    start
        The first time to report and score. Models learn from the earlier rows too.

    The other arguments are those of `forecast`.

    Examples
    --------
    >>> import polars as pl
    >>> import polars_viking as pv
    >>> frame = pl.DataFrame({"day": range(60), "heat": [1, 2, 3] * 20, "load": [12, 14, 16] * 20})
    >>> models = {"viking": pv.Viking()}
    >>> result = pv.backtest(frame, "load", "heat", models=models, order_by="day", start=30)
    >>> result.scores().select("model", "count", pl.col("rmse").round(1)).rows()
    [('viking', 30, 0.0), ('naive', 30, 2.8)]
    """
    named = {**_check_models(models), NAIVE: Naive()}
    steps = _checks.several("horizons", horizons, LONGEST_HORIZON)
    steps = [_checks.whole("horizons", step, 1, LONGEST_HORIZON) for step in steps]
    if not steps or len(set(steps)) < len(steps):
        raise ValueError(_checks.refusal("horizons", horizons, "list at least one, each once"))
    if order_by is None:
        raise ValueError(_checks.refusal("order_by", None, "give the column of times"))
    levels = _options.levels(level)
    _options.encode(Naive(), intercept, every=every, level=levels)

    columns = Columns.parse(target, features, by, order_by, breaks)
    trial = Trial(to_polars(frame), columns, named, intercept, every, start, levels)
    with Progress("backtest", trial.rows.height, len(named)) as progress:
        for name in named:
            trial.run(name, steps, progress)
            progress.next_pass()

    result = Backtest(trial)
    if count := result.unscored.height:
        warnings.warn(
            f"{count} series had no row that every model could forecast; see Backtest.unscored",
            stacklevel=2,
        )
    return result


def _check_models(models: Mapping[str, Model]) -> Mapping[str, Model]:
    is_named = isinstance(models, Mapping) and all(isinstance(name, str) for name in models)
    if not is_named:
        fix = 'name the models in a dict, such as {"auto": pv.AutoViking()}'
        raise TypeError(_checks.refusal("models", models, fix))
    if not models or NAIVE in models:
        fix = f"give at least one model, and leave the name {NAIVE!r} to the built-in one"
        raise ValueError(_checks.refusal("models", list(models), fix))
    for model in models.values():
        _options.encode(model, True)
    return models


class Backtest:
    """The result of `backtest`, which is the only way to make one."""

    def __init__(self, trial: Trial) -> None:
        self._trial = trial

    def __repr__(self) -> str:
        trial = self._trial
        return f"Backtest(models={list(trial.models)}, horizons={trial.horizons})"

    @cached_property
    def forecasts(self) -> pl.DataFrame:
        """Long form: keys, time, `cutoff`, `horizon`, `model`, target, `forecast`, `variance`
        and bounds. The cutoff is the time of the last row that a forecast could learn from.
        """
        trial, parts = self._trial, []
        for horizon in trial.horizons:
            context = trial.context(horizon)
            for model in trial.models:
                part = context.hstack(trial.forecasts[model, horizon]).select(
                    pl.col(*trial.keys, trial.time, "cutoff", "horizon"),
                    pl.lit(model).alias("model"),
                    pl.col(trial.target, "forecast", "variance"),
                    *self._bounds("{side}_{level}"),
                )
                parts.append(part.filter(trial.is_reported))
        return pl.concat(parts, rechunk=False)

    @cached_property
    def unscored(self) -> pl.DataFrame:
        """The series with no scored row, such as those that are too short, and their row counts."""
        trial = self._trial
        scored = pl.DataFrame([trial.series, trial.is_scored(min(trial.horizons)).alias("scored")])
        series = scored.with_row_index().group_by("series", maintain_order=True)
        counts = series.agg(pl.col("index").first(), pl.col("scored").any(), n_rows=pl.len())
        counts = counts.filter(~pl.col("scored"))
        keys = (trial.rows[key].gather(counts["index"]) for key in trial.keys)
        return pl.DataFrame([*keys, counts["n_rows"]])

    def scores(self, by: Keys = None) -> pl.DataFrame:
        """Scores by model, pooled over the rows that every model forecast.

        Parameters
        ----------
        by
            What else to group by: "series", "horizon", "cutoff", any column of the frame, or
            expressions of those, such as `pl.col("date").dt.month()`.

        Returns `count`, `rmse`, `mae`, `mase`, `crps`, `pinball` (the mean over all bounds),
        `log_score` (minus the log density), and `coverage_90` and `width_90` for each level.
        """
        return _scores.score(self._trial, by)

    def to_nixtla(self, horizon: int | None = None, *, cutoff: bool = False) -> pl.DataFrame:
        """The scored rows as `utilsforecast.evaluate` takes them: `unique_id`, `ds`, `y`, a column
        per model, and bounds such as `auto-lo-90`.

        Parameters
        ----------
        horizon
            One horizon. By default all are stacked.
        cutoff
            Whether to add `cutoff`. With it, `evaluate` scores each cutoff apart.
        """
        trial, parts = self._trial, []
        for step in trial.horizons if horizon is None else [trial.choose_horizon(horizon)]:
            columns = [trial.series_labels.alias("unique_id"), trial.times.alias("ds")]
            columns += [trial.cutoffs(step)] if cutoff else []
            columns.append(trial.targets.alias("y"))
            for model in trial.models:
                bounds = self._bounds("-{side}-{level}", prefix=model)
                point = pl.col("forecast").alias(model)
                columns.extend(trial.forecasts[model, step].select(point, *bounds))
            parts.append(pl.DataFrame(columns).filter(trial.is_scored(step)))
        return pl.concat(parts)

    def plot(
        self, series: Any = None, *, model: str | None = None, horizon: int | None = None
    ) -> "altair.HConcatChart":
        """Chart forecasts with their band, and the paths of the coefficients and variances.

        Parameters
        ----------
        series
            A key (a tuple for several `by` columns), or a list of up to 6. By default the first.
        model, horizon
            By default the first.
        """
        require("altair", "plot")
        from polars_viking._plot_paths import plot_paths

        trial = self._trial
        return plot_paths(trial, series, trial.choose_model(model), trial.choose_horizon(horizon))

    def plot_diagnostics(
        self, series: Any = None, *, model: str | None = None, horizon: int | None = None
    ) -> "altair.VConcatChart":
        """Chart rolling error and bias, calibration and Q-Q. By default of all series and models,
        at the first horizon. The arguments are those of `plot`.
        """
        require("altair", "plot")
        from polars_viking._plot_diagnostics import plot_diagnostics

        trial = self._trial
        models = list(trial.models) if model is None else [trial.choose_model(model)]
        return plot_diagnostics(trial, series, models, trial.choose_horizon(horizon))

    def _bounds(self, pattern: str, prefix: str = "") -> list[pl.Expr]:
        bounds = []
        for level in self._trial.levels:
            reach = _native.interval_reach(level) * pl.col("variance").sqrt()
            for side, offset in (("lo", -reach), ("hi", reach)):
                name = prefix + pattern.format(side=side, level=_scores.level_name(level))
                bounds.append((pl.col("forecast") + offset).alias(name))
        return bounds
