"""Rows that have not happened yet: their dtypes, and the columns that a model reads from them."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import polars as pl

from polars_viking._input import reads
from polars_viking._input.columns import Columns, single_name

# The native module gives these back as they were given.
_KEPT = (pl.Int64, pl.Float64, pl.String, pl.Boolean, pl.Binary, pl.Null)


def casts_to_given_dtypes(rows: pl.DataFrame, columns: Columns) -> list[pl.Expr]:
    """What turns the native module's keys and times into the dtypes that they have in `rows`."""
    return [
        pl.col(name).cast(dtype)
        for part in columns.labels()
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


def check_features_follow(
    columns: Columns, rows: pl.DataFrame, features: list[str], selected: Sequence[str] | None
) -> None:
    """Refuses features that need more than `rows`, which hold nothing but keys and times.

    `features` are their names, and `selected` is what their selectors read in the last update.
    """
    parts = columns.known_ahead()
    needed = [name for name in reads.inputs(parts, rows) if name not in rows]
    if selected is None:
        # An older file does not say. A selector that finds nothing here must have found something.
        made = (part for part in parts if reads.outputs(part, rows))
        needed += [str(one) for one in reads.selectors(made) if not reads.outputs(one, rows)]
    elif set(selected) != set(reads.selected(parts, rows)):
        needed += [name for name in selected if name not in rows] or selected
    if not needed:
        made_names = rows.lazy().select(columns.features).collect_schema()
        needed = [name for name in features if name not in made_names]
    if needed:
        raise ValueError(
            f"predict(steps) needs the future values of {list(dict.fromkeys(needed))}; "
            "join them on forecaster.future(steps), and pass that frame to predict"
        )


def with_labels_as_given(
    columns: Columns, rows: pl.DataFrame, labels: list[str], replaced: Collection[str]
) -> Columns:
    """For rows of `future`, whose `replaced` columns no longer hold what was read under them."""
    parts = [*columns.known_ahead(), *columns.breaks]
    if misread := [name for name in reads.inputs(parts, rows) if name in replaced]:
        raise ValueError(
            f"the features need the future values of {misread}, but forecaster.future(steps) has "
            "the computed `by` or `order_by` under that name; give predict rows like those of "
            "update, or compute the keys and times beforehand"
        )
    *by, order_by = map(pl.col, labels)
    return replace(columns, by=by, order_by=[order_by])


def with_ready_labels(columns: Columns, rows: pl.DataFrame) -> Columns:
    """`future` gives computed keys and times under their own names, without their inputs."""

    def ready(part: pl.Expr) -> pl.Expr:
        name = single_name(part)
        lacks_input = any(read not in rows for read in part.meta.root_names()) or not all(
            reads.outputs(selector, rows) for selector in reads.selectors([part])
        )
        return pl.col(name) if name is not None and name in rows and lacks_input else part

    by, order_by = ([*map(ready, parts)] for parts in (columns.by, columns.order_by))
    return replace(columns, by=by, order_by=order_by)
