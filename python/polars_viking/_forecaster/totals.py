"""The groups that future rows are summed over."""

import polars as pl

from polars_viking._basics import checks
from polars_viking._input import reads
from polars_viking._input.columns import evaluate
from polars_viking._input.frames import refuse_clashes


def group_labels(rows: pl.DataFrame, by: list[pl.Expr]) -> list[pl.Series]:
    for part in by:
        lacking = [name for name in reads.inputs([part], rows) if name not in rows]
        if lacking or (part.meta.is_column_selection() and not reads.outputs(part, rows)):
            fix = (
                f"the future rows have only {rows.columns[:20]}; join what is lacking on "
                "forecaster.future(steps), and pass that frame"
            )
            raise ValueError(checks.refusal("by", lacking[0] if lacking else str(part), fix))
    labels = [label for part in by for label in evaluate(rows, [part])]
    refuse_clashes([label.name for label in labels], [])
    return labels


def as_codes(labels: list[pl.Series]) -> list[pl.Series]:
    """Categories reach Rust far faster as their numbers."""
    return [key.to_physical() if key.dtype in (pl.Categorical, pl.Enum) else key for key in labels]


def with_labels(totals: pl.DataFrame, labels: list[pl.Series]) -> pl.DataFrame:
    """`totals` has each group's first `row`, which its labels replace."""
    fields = totals.drop("row")
    refuse_clashes([label.name for label in labels], fields.columns)
    return pl.DataFrame([*(label.gather(totals["row"]) for label in labels), *fields])
