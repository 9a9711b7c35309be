"""Other libraries' tables, and the names of columns."""

import reprlib
from collections.abc import Collection
from typing import Any, TypeAlias

import polars as pl

from polars_viking._basics import checks
from polars_viking._input import reads
from polars_viking._input.columns import Columns
from polars_viking._input.from_arrow import from_arrow
from polars_viking._input.from_pandas import from_pandas
from polars_viking._input.watch import RowWatch

Frame: TypeAlias = Any
"""A Polars DataFrame or LazyFrame, a pandas DataFrame, or a PyArrow Table or RecordBatch."""


def read_table(frame: Frame, columns: Columns) -> pl.DataFrame:
    """A whole table, with warnings of the slips that it shows."""
    rows = to_polars(frame, columns)
    RowWatch().check(rows, columns.parts(), columns.by)
    return rows


def to_polars(frame: Frame, columns: Columns) -> pl.DataFrame:
    """`columns` are what will be read from it."""
    if isinstance(frame, pl.DataFrame):
        return frame
    if isinstance(frame, pl.LazyFrame):
        return frame.collect()
    libraries = {kind.__module__.partition(".")[0] for kind in type(frame).__mro__}
    if "pandas" in libraries and hasattr(frame, "columns"):
        needed = {name for part in columns.parts() for name in part.meta.root_names()}
        rows, categorical = from_pandas(frame, needed)
    elif "pyarrow" in libraries and hasattr(frame, "schema"):
        rows, categorical = from_arrow(frame)
    else:
        fix = "use a Polars DataFrame or LazyFrame, a pandas DataFrame or a PyArrow Table"
        raise TypeError(checks.refusal("frame", frame, fix))
    _refuse_numbered_categories(rows, categorical, [*columns.features, *columns.past_only])
    return rows


def _refuse_numbered_categories(
    rows: pl.DataFrame, categorical: Collection[str], features: list[pl.Expr]
) -> None:
    """Polars has no categories of numbers, so they arrive as numbers, and would get one slope."""
    bare = [part.meta.undo_aliases() for part in features] if categorical else []
    for name in reads.inputs((part for part in bare if part.meta.is_column_selection()), rows):
        if name in categorical and rows[name].dtype.is_numeric():
            levels = rows[name].drop_nulls().unique().sort()
            # A flag's slope is its indicator's.
            if not set(levels) <= {0, 1}:
                texts = reprlib.repr(levels.cast(pl.String).to_list())
                raise ValueError(
                    f"feature {name!r} is a categorical of numbers; for an effect of each, use "
                    f"pl.col({name!r}).cast(pl.String).cast(pl.Enum({texts})), or for one slope, "
                    f"pl.col({name!r}).cast(pl.Float64)"
                )


def named(*names: str) -> pl.Expr:
    """Columns by their very names. `pl.col` would take "^a$" or "*" for a pattern."""
    return pl.selectors.by_name(*names).as_expr()


def refuse_clashes(given: list[str], reserved: list[str]) -> None:
    """A result cannot hold two columns of one name."""
    for place, name in enumerate(given):
        if name in reserved or name in given[:place]:
            raise ValueError(
                f"column {name!r} would appear twice in the result; "
                f"rename it, as in pl.col({name!r}).alias(...)"
            )
