"""The two Polars expressions."""

from dataclasses import replace
from pathlib import Path

import polars as pl
from polars.plugins import register_plugin_function

from polars_viking import _native
from polars_viking._input.columns import Column, Columns, Feature, Keys
from polars_viking._input.shortfalls import with_calendar_check
from polars_viking._settings.models import Model, Viking
from polars_viking._settings.options import Every, Extra, Level, encode_options


def forecast(
    target: Column,
    *features: Feature,
    model: Model = Viking(),
    by: Keys = None,
    order_by: Column | None = None,
    intercept: bool = True,
    horizon: int = 1,
    every: Every = None,
    breaks: Column | None = None,
    level: Level = (),
    extra: Extra = (),
) -> pl.Expr:
    """Forecast each row's target from its features and from the earlier rows of its series.

    Gives one struct, named `viking`, row for row with the input. Use `.unnest("viking")` on it:
    each `.struct.field(...)` would run the model again.

    Parameters
    ----------
    target, *features
        Names, expressions or selectors. A row with a null target is forecast but not learned.
        A feature may also be an Enum column, or a term: `holidays`, `lag`, `season` or `trend`.
    model
        Which filter to run.
    by
        The column or columns that tell the series apart. Faster than `.over`.
    order_by
        The time. Without it row order is time order, which a lazy join does not keep.
    intercept
        Whether to add a last coefficient for a constant.
    horizon
        Row t is forecast from targets up to row t − horizon. A lag among the features must be at
        least as long.
    every
        The length of a step, such as "1d", "1mo" or 0.5. Gaps then count as the steps they skip.
    breaks
        A Boolean column, true where the coefficients should become uncertain again.
    level
        Percentages. Each adds the bounds of an interval, such as `lo_90` and `hi_90`.
    extra
        More fields: "median", "percentile", "log_likelihood", "n_observed" and "status".
        `AutoEnsemble` also has "components" and "weights", and the others "coefficients",
        "coefficient_variances", "drift_variances" and "noise_variance".

    Examples
    --------
    >>> import polars as pl
    >>> import polars_viking as pv
    >>> frame = pl.DataFrame({"heat": [1, 3, 2, 4], "load": [12.0, 16.0, 14.0, None]})
    >>> model = pv.Kalman(pv.Prior(covariance=100.0, drift_variance=0.0))
    >>> result = frame.with_columns(pv.forecast("load", "heat", model=model)).unnest("viking")
    >>> result.with_columns(pl.col("forecast", "variance").round(1))
    shape: (4, 4)
    ┌──────┬──────┬──────────┬──────────┐
    │ heat ┆ load ┆ forecast ┆ variance │
    │ ---  ┆ ---  ┆ ---      ┆ ---      │
    │ i64  ┆ f64  ┆ f64      ┆ f64      │
    ╞══════╪══════╪══════════╪══════════╡
    │ 1    ┆ 12.0 ┆ 0.0      ┆ 201.0    │
    │ 3    ┆ 16.0 ┆ 23.9     ┆ 205.0    │
    │ 2    ┆ 14.0 ┆ 14.0     ┆ 1.5      │
    │ 4    ┆ null ┆ 18.1     ┆ 3.3      │
    └──────┴──────┴──────────┴──────────┘
    """
    options = encode_options(
        model, intercept, horizon=horizon, every=every, level=level, extra=extra
    )
    columns = Columns.parse(target, features, by, order_by, breaks).for_model(model)
    return _call_plugin("forecast", options, columns)


def smooth(
    target: Column,
    *features: Feature,
    model: Model,
    by: Keys = None,
    order_by: Column | None = None,
    intercept: bool = True,
) -> pl.Expr:
    """Estimate each row's coefficients from its whole series, later rows included.

    This looks ahead: use it to explain the past, never to backtest. A model that learns its
    variances is smoothed under those that its filter used. The arguments are those of `forecast`.

    Gives one struct, named `viking`, of `fitted`, `coefficients` and `coefficient_variances`.

    Examples
    --------
    >>> import polars as pl
    >>> import polars_viking as pv
    >>> frame = pl.DataFrame({"level": [1.0, None, 3.0]})
    >>> model = pv.Kalman(pv.Prior(covariance=1e6, noise_variance=1e-3, drift_variance=1.0))
    >>> frame.select(pv.smooth("level", model=model)).unnest("viking")["fitted"].round(2).to_list()
    [1.0, 2.0, 3.0]
    """
    columns = Columns.parse(target, features, by, order_by).for_model(model)
    return _call_plugin("smooth", encode_options(model, intercept), columns)


def _call_plugin(task: str, options: str, columns: Columns) -> pl.Expr:
    columns.check_terms(options)
    times = [with_calendar_check(part, columns.terms()) for part in columns.order_by]
    return register_plugin_function(
        plugin_path=Path(_native.__file__),
        function_name="viking",
        args=replace(columns, order_by=times).pack(),
        kwargs={"task": f'{{"{task}": {options}}}'},
        is_elementwise=False,
        use_abs_path=True,
    )
