"""Runs several models over history, at several horizons."""

from collections.abc import Iterable, Mapping
from datetime import date, datetime, timedelta

from polars_viking import _native
from polars_viking._backtest.result import Backtest
from polars_viking._basics import checks
from polars_viking._basics.notices import warn
from polars_viking._basics.progress import Progress
from polars_viking._history.record import NAIVE, Record
from polars_viking._input.columns import Column, Columns, Feature, Keys
from polars_viking._input.frames import Frame, read_table
from polars_viking._input.shortfalls import Shortfalls
from polars_viking._settings.models import Model, Naive, encode_model
from polars_viking._settings.options import (
    Every,
    Extra,
    Level,
    checked_extras,
    checked_levels,
    encode_options,
)

_SHARED_EXTRAS = ("median", "percentile", "log_likelihood", "n_observed", "status")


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
    extra: Extra = (),
) -> Backtest:
    """Forecast every row with each model and at each horizon, in one pass per model.

    The arguments that are not listed here are those of `forecast`.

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
    extra
        More columns for `Backtest.forecasts`, of those that every model has: "median",
        "percentile", "log_likelihood", "n_observed" and "status".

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
    steps = checks.several("horizons", horizons, max(_native.HORIZON))
    steps = [checks.whole("horizons", step, *_native.HORIZON) for step in steps]
    if not steps or len(set(steps)) < len(steps):
        raise ValueError(checks.refusal("horizons", horizons, "list at least one, each once"))
    if order_by is None:
        raise ValueError(checks.refusal("order_by", None, "give the column of times"))
    levels = checked_levels(level)
    extras = checked_extras(extra, _SHARED_EXTRAS)
    encode_options(Naive(), intercept, every=every, level=levels, extra=extras)

    columns = Columns.parse(target, features, by, order_by, breaks)
    rows = read_table(frame, columns)
    record = Record(rows, columns, named, intercept, every, start, levels, extras)
    with Progress("backtest", record.rows.height, len(named)) as progress:
        for name in named:
            record.run(name, steps, progress)
            progress.next_pass()

    shortfalls = Shortfalls(map(encode_model, models.values()), columns.terms())
    shortfalls.check_nulls(packed := columns.evaluate(rows), are_first_rows=True)
    shortfalls.check_calendar(packed)
    result = Backtest(record)
    if count := result.unscored.height:
        warn(f"{count} series had no row that every model could forecast; see Backtest.unscored")
    return result


def _check_models(models: Mapping[str, Model]) -> Mapping[str, Model]:
    is_named = isinstance(models, Mapping) and all(isinstance(name, str) for name in models)
    if not is_named:
        fix = 'name the models in a dict, such as {"auto": pv.AutoViking()}'
        raise TypeError(checks.refusal("models", models, fix))
    if not models or NAIVE in models:
        fix = f"give at least one model, and leave the name {NAIVE!r} to the built-in one"
        raise ValueError(checks.refusal("models", list(models), fix))
    for model in models.values():
        encode_options(model, True)
    return models
