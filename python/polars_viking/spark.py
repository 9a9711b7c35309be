"""Forecasts on a Spark DataFrame. Needs the `spark` extra, and Java."""

import warnings
from collections.abc import Iterable, Iterator
from itertools import compress
from typing import TYPE_CHECKING, Any

import polars as pl
import polars.selectors as cs

from polars_viking import _expressions
from polars_viking._basics import checks
from polars_viking._basics.notices import warn
from polars_viking._basics.optional import require
from polars_viking._input.columns import Column, Columns, Feature
from polars_viking._input.offsets import fixed_offset, zone_of_offset
from polars_viking._input.watch import RowWatch
from polars_viking._input.windows import check_unordered_windows
from polars_viking._settings.models import Model, Viking
from polars_viking._settings.options import Every, Extra, Level, checked_extras, checked_levels

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

__all__ = ["forecast"]

_BUCKETS_PER_CORE = 4
_SPARKS_DEFAULT_PARTITIONS = 200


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
    """Return `df` with the fields of `polars_viking.forecast` as columns, exactly as in Polars.

    Keys are hashed into buckets, so that each task gets many whole series. Rows come back in any
    order. `by` and `order_by` are names; the other columns may be Polars expressions, which see
    one bucket at a time, in any order.

    Parameters
    ----------
    buckets
        How many. Each must fit an executor's memory: aim at 1 to 5 million rows. By default four
        per core of the cluster.
    """
    functions = require("pyspark.sql.functions", "spark")
    types = require("pyspark.sql.pandas.types", "spark")
    require("pyarrow", "spark")
    keys = [] if by is None else checks.several("by", by, len(df.columns))
    for argument, name in [*(("by", key) for key in keys), ("order_by", order_by)]:
        checks.choice(argument, name, df.columns)
    count = (
        _default_buckets(df) if buckets is None else checks.whole("buckets", buckets, 1, 2**31 - 1)
    )

    arguments: dict[str, Any] = {
        "model": model,
        "by": keys,
        "order_by": order_by,
        "intercept": intercept,
        "horizon": horizon,
        "every": every,
        "breaks": breaks,
        "level": checked_levels(level),
        "extra": checked_extras(extra),
    }
    # An iterator can be read only once, and cannot travel to the executors.
    features = tuple(list(part) if isinstance(part, Iterator) else part for part in features)

    # Spark misreads a name with a dot, so the columns travel under their places.
    names, numbered = df.columns, df.toDF(*(f"column_{n}" for n in range(len(df.columns))))
    given_schema = numbered.limit(0).toArrow().schema
    local_time = _local_time(df)

    def to_polars(table: Any) -> pl.DataFrame:
        # The cast puts instants in UTC, whichever zone they arrive in.
        rows = pl.DataFrame(pl.from_arrow(table.cast(given_schema).rename_columns(names)))
        return rows.with_columns(local_time)

    def forecast_fields(rows: pl.DataFrame) -> Any:
        # Built on each executor, because the plugin's path differs between machines.
        expression = _expressions.forecast(target, *features, **arguments)
        fields = rows.with_columns(expression)["viking"].struct.unnest()
        return fields.with_columns(cs.enum().cast(pl.String)).to_arrow()

    # Running on no rows gives the schema, and reports bad settings before the real job starts.
    no_rows = to_polars(given_schema.empty_table())
    added = types.from_arrow_schema(forecast_fields(no_rows).schema)
    columns = Columns.parse(target, features, None, None, breaks)
    RowWatch().check(no_rows, columns.parts(), [])
    check_unordered_windows(columns.parts(), [pl.col(key) for key in keys])

    kept = _places_kept(df, added.names)
    result = type(added)([*(numbered.schema[place] for place in kept), *added])
    # Only Spark knows which Arrow types its settings ask for.
    result_schema = df.sparkSession.createDataFrame([], result).limit(0).toArrow().schema

    def add_forecasts(table: Any) -> Any:
        # The driver has given the warnings.
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            fields = forecast_fields(to_polars(table))
        arrays = [*table.select(kept).columns, *fields.columns]
        return table.from_arrays(arrays, names=result_schema.names).cast(result_schema)

    hashed = functions.xxhash64(functions.lit(0), *(numbered[names.index(key)] for key in keys))
    grouped = numbered.groupBy(functions.pmod(hashed, functions.lit(count)))
    forecasts: DataFrame = grouped.applyInArrow(add_forecasts, result)
    return forecasts.toDF(*(names[place] for place in kept), *added.names)


def _default_buckets(df: "DataFrame") -> int:
    try:
        return _BUCKETS_PER_CORE * int(df.sparkSession.sparkContext.defaultParallelism)
    except (AttributeError, NotImplementedError):
        # Spark Connect does not say how large the cluster is, and its partitions may be "auto".
        partitions = str(df.sparkSession.conf.get("spark.sql.shuffle.partitions"))
        return int(partitions) if partitions.isdecimal() else _SPARKS_DEFAULT_PARTITIONS


def _local_time(df: "DataFrame") -> pl.Expr:
    """Puts every instant on the session's clock, since Spark's days and hours are those."""
    # Unlike the setting, this spells out short forms such as "PST" and "+8".
    zone = df.sparkSession.sql("SELECT date_format(now(), 'VV')").collect()[0][0]
    instants = cs.datetime(time_zone="*").as_expr()
    if (offset := fixed_offset(zone)) is None:
        return instants.dt.convert_time_zone(zone)
    if name := zone_of_offset(offset):
        return instants.dt.convert_time_zone(name)
    return instants.dt.replace_time_zone(None) + offset


def _places_kept(df: "DataFrame", added: list[str]) -> list[int]:
    """The columns that no field replaces. As in `withColumn`, case counts only if Spark says so."""
    heeds_case = str(df.sparkSession.conf.get("spark.sql.caseSensitive")).lower() == "true"
    is_replaced = [(name if heeds_case else name.lower()) in added for name in df.columns]
    if replaced := list(compress(df.columns, is_replaced)):
        warn(
            f"the forecast's fields replace the columns {replaced}; "
            "to keep them, rename them with withColumnRenamed"
        )
    return [place for place, is_lost in enumerate(is_replaced) if not is_lost]
