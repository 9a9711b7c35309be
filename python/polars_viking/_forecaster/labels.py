"""Keys and times, or labels, that are computed from a column of their own name.

With `order_by=pl.col("t").str.to_date()`, the `t` of a user's rows is still to be computed, and
that of `future` is not. `predict` takes both, so it has to tell them apart.
"""

from collections.abc import Collection

import polars as pl

from polars_viking._basics.notices import warn
from polars_viking._input import reads
from polars_viking._input.columns import Columns, evaluate


def replaced_inputs(columns: Columns, rows: pl.DataFrame, labels: list[str]) -> list[str]:
    """The labels that may have taken the name of a column that labels are computed from."""
    computed = [part for part in columns.labels() if not part.meta.is_column_selection()]
    if not computed:
        return []
    plain = reads.inputs((p for p in columns.labels() if p.meta.is_column_selection()), rows)
    read = labels if reads.selectors(computed) else reads.inputs(computed, rows)
    return [name for name in labels if name in read and name not in plain]


def retyped_labels(columns: Columns, rows: pl.DataFrame) -> tuple[str, ...]:
    """The labels that are of another kind than the column of their name in a user's rows."""
    computed = [part for part in columns.labels() if not part.meta.is_column_selection()]
    made = rows.lazy().select(computed).collect_schema() if computed else {}
    return tuple(
        n for n, dtype in made.items() if n in rows and _kind(dtype) != _kind(rows[n].dtype)
    )


def are_computed_already(
    columns: Columns,
    rows: pl.DataFrame,
    upcoming: pl.DataFrame,
    replaced: Collection[str],
    retyped: Collection[str],
) -> bool:
    """Whether the labels in `rows` came from `future`. `upcoming` is `future(1)`."""
    if any(name not in rows for name in upcoming.columns):
        return False
    if any(_kind(rows[name].dtype) != _kind(upcoming[name].dtype) for name in replaced):
        return False
    if any(name in retyped for name in replaced):
        return True
    given = [rows[name] for name in upcoming.columns]
    try:
        computed = [*evaluate(rows, columns.by), *evaluate(rows, columns.order_by)]
    except pl.exceptions.PolarsError:
        return any(_fit(given, upcoming))
    if len(computed) != len(given):
        return True
    if all(map(pl.Series.equals, computed, given)):
        return False
    as_given, as_computed = _fit(given, upcoming), _fit(computed, upcoming)
    if as_given == as_computed and any(as_given):
        warn(
            f"columns {list(replaced)} may hold the computed `by` or `order_by`, as those of "
            "future(steps) do, but were taken to be still to compute; to leave no doubt, give "
            "those expressions names of their own, with .alias(...)"
        )
    return as_given > as_computed


def _kind(dtype: pl.DataType) -> object:
    """What a join, or a trip through pandas, leaves as it is."""
    if dtype in (pl.Date, pl.Datetime):
        return "time", getattr(dtype, "time_zone", None)
    if dtype in (pl.String, pl.Categorical, pl.Enum):
        return "text"
    return "number" if dtype.is_numeric() else dtype.base_type()


def _fit(labels: list[pl.Series], upcoming: pl.DataFrame) -> tuple[int, int]:
    """How many rows are in the future of a known series, and how many are its very next."""
    keys = [str(place) for place in range(len(labels) - 1)]
    ours, theirs = {"all": pl.repeat(0, len(labels[0]), eager=True)}, {}
    for name, label, known in zip([*keys, "time"], labels, upcoming, strict=True):
        dtype = pl.String if _kind(known.dtype) == "text" else known.dtype
        ours[name], theirs[name] = label.cast(dtype, strict=False), known.cast(dtype)
    nexts = pl.DataFrame(theirs).with_columns(all=0)
    pairs = pl.DataFrame(ours).join(nexts, on=["all", *keys], nulls_equal=True, suffix="_next")
    time, next_time = pairs["time"], pairs["time_next"]
    return int((time >= next_time).sum()), int((time == next_time).sum())
