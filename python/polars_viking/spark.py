"""Forecasts on a Spark DataFrame. Needs the `spark` extra, and Java."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import polars as pl

from polars_viking import _checks, _expressions, _frames
from polars_viking._columns import Column, Feature
from polars_viking._models import Model, Viking
from polars_viking._options import Every, Extra, Level

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

__all__ = ["forecast"]

_BUCKETS_PER_CORE = 4


def forecast(
    df: "DataFrame",
    target: Column,
    *features: Feature,
    model: Model = Viking(),
    by: str | Iterable[str] | None = None,
    order_by: str,
    intercept: bool = True,
    horizon: int = 1,
    every: Every = None,
    breaks: Column | None = None,
    level: Level = (),
    extra: Extra = (),
    buckets: int | None = None,
) -> "DataFrame":
    """Return `df` with the fields of `polars_viking.forecast` as columns, with the same bits.

    Keys are hashed into buckets, so that each task gets many whole series. Rows come back in any
    order. `by` and `order_by` are names; the other columns may be Polars expressions, which see
    one bucket at a time, in any order.

    Parameters
    ----------
    buckets
        How many. Each must fit an executor's memory: aim at 1 to 5 million rows. By default four
        per core of the cluster.
    """
    functions = _frames.require("pyspark.sql.functions", "spark")
    types = _frames.require("pyspark.sql.pandas.types", "spark")
    _frames.require("pyarrow", "spark")
    keys = [] if by is None else _checks.several("by", by, len(df.columns))
    for argument, name in [*(("by", key) for key in keys), ("order_by", order_by)]:
        _checks.choice(argument, name, df.columns)
    count = (
        _default_buckets(df) if buckets is None else _checks.whole("buckets", buckets, 1, 2**31 - 1)
    )

    no_rows = df.limit(0).toArrow()
    empty = pl.DataFrame(pl.from_arrow(no_rows))
    time = pl.col(order_by)
    if getattr(empty.schema[order_by], "time_zone", None):
        # Spark's days are those of the session's zone, whichever zone its instants arrive in.
        time = time.dt.convert_time_zone(
            str(df.sparkSession.conf.get("spark.sql.session.timeZone"))
        )
    arguments: dict[str, Any] = {
        "model": model,
        "by": keys,
        "order_by": time,
        "intercept": intercept,
        "horizon": horizon,
        "every": every,
        "breaks": breaks,
        "level": _checks.several("level", level, 200),
        "extra": _checks.several("extra", extra, 200),
    }

    def forecast_fields(rows: pl.DataFrame) -> pl.DataFrame:
        # Built on each executor, because the plugin's path differs between machines.
        expression = _expressions.forecast(target, *features, **arguments)
        fields = rows.with_columns(expression)["viking"].struct.unnest()
        return fields.with_columns(pl.selectors.enum().cast(pl.String))

    # Running on no rows gives the schema, and reports bad settings before the real job starts.
    added = types.from_arrow_schema(forecast_fields(empty).to_arrow().schema)
    kept = [field for field in df.schema if field.name not in added.names]
    result, added_schema = type(added)([*kept, *added]), types.to_arrow_schema(added)

    def add_forecasts(table: Any) -> Any:
        fields = forecast_fields(pl.DataFrame(pl.from_arrow(table))).to_arrow().cast(added_schema)
        # Some versions of Spark hand over instants in one zone, and want them back in another.
        names = [field.name for field in kept]
        table = table.select(names).cast(no_rows.select(names).schema)
        for field, column in zip(added_schema, fields.columns, strict=True):
            table = table.append_column(field, column)
        return table

    hashed = functions.xxhash64(
        functions.lit(0), *(df[f"`{key.replace('`', '``')}`"] for key in keys)
    )
    return df.groupBy(functions.pmod(hashed, functions.lit(count))).applyInArrow(
        add_forecasts, result
    )


def _default_buckets(df: "DataFrame") -> int:
    try:
        return _BUCKETS_PER_CORE * int(df.sparkSession.sparkContext.defaultParallelism)
    except (AttributeError, NotImplementedError):
        # Spark Connect does not say how large the cluster is.
        return int(str(df.sparkSession.conf.get("spark.sql.shuffle.partitions")))
