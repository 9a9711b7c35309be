"""Adds a Forecaster's outputs to the rows that they are for."""

import polars as pl

from polars_viking._basics.notices import warn
from polars_viking._input import reads


def with_outputs(rows: pl.DataFrame, outputs: pl.Series, read: list[pl.Expr]) -> pl.DataFrame:
    """`read` has the model's expressions, whose inputs must not be replaced."""
    replaced = [name for name in outputs.struct.fields if name in rows]
    if replaced:
        inputs = reads.inputs(read, rows)
        for name in replaced:
            if name in inputs:
                raise ValueError(
                    f"column {name!r} is read by the model, and an output of that name would "
                    "overwrite it; rename the column"
                )
        warn(f"the outputs overwrite the columns {replaced}; rename or drop them beforehand")
    return rows.with_columns(outputs.struct.unnest())
