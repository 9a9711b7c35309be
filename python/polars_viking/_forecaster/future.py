"""Rows that have not happened yet: their dtypes, and the columns that a model reads from them."""

from dataclasses import replace

import polars as pl

from polars_viking._input.columns import Columns, single_name

# The native module gives these back as they were given.
_KEPT = (pl.Int64, pl.Float64, pl.String, pl.Boolean, pl.Binary, pl.Null)


def casts_to_given_dtypes(rows: pl.DataFrame, columns: Columns) -> list[pl.Expr]:
    """What turns the native module's keys and times into the dtypes that they have in `rows`."""
    return [
        pl.col(name).cast(dtype)
        for part in columns.by + columns.order_by
        for name, dtype in rows.lazy().select(part).collect_schema().items()
        if dtype not in _KEPT and not dtype.is_temporal()
    ]


def cast_where_possible(rows: pl.DataFrame, casts: list[pl.Expr]) -> pl.DataFrame:
    """A column stays as it is if it does not fit, as an earlier batch's key may not fit an Enum."""
    for cast in casts:
        try:
            rows = rows.with_columns(cast)
        except pl.exceptions.PolarsError:
            continue
    return rows


def columns_for_steps(
    columns: Columns, by: list[str], order_by: str, features: list[str], rows: pl.DataFrame
) -> Columns:
    """For `rows` that hold nothing but computed keys and times. No break is foreseen."""
    computed = [part for part in columns.by + columns.order_by if not part.meta.is_column()]
    # Such a column no longer holds what a feature would read under its name.
    changed = {name for part in computed for name in part.meta.root_names()}
    changed &= set(map(single_name, computed))
    usable = set(rows.columns) - changed
    parts = columns.features + columns.noise_variance + columns.drift_variances
    needed = [name for part in parts for name in part.meta.root_names() if name not in usable]
    if not needed:
        made = rows.lazy().select(columns.features).collect_schema()
        needed = [name for name in features if name not in made]
    if needed:
        raise ValueError(
            f"predict(steps) needs the future values of {list(dict.fromkeys(needed))}; "
            "join them on forecaster.future(steps), and pass that frame to predict"
        )
    return replace(columns, by=[*map(pl.col, by)], order_by=[pl.col(order_by)], breaks=[])


def with_ready_labels(columns: Columns, rows: pl.DataFrame) -> Columns:
    """`future` gives computed keys and times under their own names, without their inputs."""

    def ready(part: pl.Expr) -> pl.Expr:
        name, lacks_input = single_name(part), not set(part.meta.root_names()) <= set(rows.columns)
        return pl.col(name) if name is not None and name in rows and lacks_input else part

    by, order_by = ([*map(ready, parts)] for parts in (columns.by, columns.order_by))
    return replace(columns, by=by, order_by=order_by)
