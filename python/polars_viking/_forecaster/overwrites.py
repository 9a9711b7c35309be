"""Adds a Forecaster's outputs to the rows that they are for."""

import polars as pl

from polars_viking._basics.notices import warn


def with_outputs(rows: pl.DataFrame, outputs: pl.Series, read: list[pl.Expr]) -> pl.DataFrame:
    """`read` has the model's expressions, whose inputs must not be replaced."""
    replaced = [name for name in outputs.struct.fields if name in rows]
    if replaced:
        inputs = {name for part in read for name in _inputs(part, rows)}
        for name in replaced:
            if name in inputs:
                raise ValueError(
                    f"column {name!r} is read by the model, and an output of that name would "
                    "overwrite it; rename the column"
                )
        warn(f"the outputs overwrite the columns {replaced}; rename or drop them beforehand")
    return rows.with_columns(outputs.struct.unnest())


def _inputs(expression: pl.Expr, rows: pl.DataFrame) -> list[str]:
    if expression.meta.is_column():
        return expression.meta.root_names()
    if expression.meta.is_column_selection():
        return rows.lazy().select(expression).collect_schema().names()
    return [name for part in expression.meta.pop() for name in _inputs(part, rows)]
