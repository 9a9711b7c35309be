"""Other libraries' tables, and the names of columns."""

from collections.abc import Iterable
from typing import Any, TypeAlias

import polars as pl

from polars_viking._basics import checks
from polars_viking._input.columns import Columns
from polars_viking._input.from_pandas import from_pandas
from polars_viking._input.watch import RowWatch

Frame: TypeAlias = Any
"""A Polars DataFrame or LazyFrame, a pandas DataFrame, or a PyArrow Table or RecordBatch."""


def read_table(frame: Frame, columns: Columns) -> pl.DataFrame:
    """A whole table, with warnings of the slips that it shows."""
    rows = to_polars(frame, columns.parts())
    RowWatch().check(rows, columns.parts(), columns.by)
    return rows


def to_polars(frame: Frame, parts: Iterable[pl.Expr]) -> pl.DataFrame:
    """`parts` are the expressions that will be read from it."""
    if isinstance(frame, pl.DataFrame):
        return frame
    if isinstance(frame, pl.LazyFrame):
        return frame.collect()
    libraries = {kind.__module__.partition(".")[0] for kind in type(frame).__mro__}
    if "pandas" in libraries and hasattr(frame, "columns"):
        return from_pandas(frame, {name for part in parts for name in part.meta.root_names()})
    if "pyarrow" in libraries and hasattr(frame, "schema"):
        return pl.DataFrame(pl.from_arrow(frame))
    fix = "use a Polars DataFrame or LazyFrame, a pandas DataFrame or a PyArrow Table"
    raise TypeError(checks.refusal("frame", frame, fix))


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
