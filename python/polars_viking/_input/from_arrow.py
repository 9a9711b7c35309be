"""PyArrow tables, whose categories and time zones are more varied than Polars'."""

from typing import Any

import polars as pl

from polars_viking._input.offsets import fixed_offset, zone_of_offset


def from_arrow(table: Any) -> tuple[pl.DataFrame, list[str]]:
    """The rows, and the names of the columns that were categorical."""
    import pyarrow as pa
    from pyarrow import compute

    for place, field in enumerate(table.schema):
        offset = fixed_offset(getattr(field.type, "tz", None) or "UTC")
        if offset is not None and zone_of_offset(offset) is None:
            table = table.set_column(place, field.name, compute.local_timestamp(table[place]))
    categorical = [field.name for field in table.schema if pa.types.is_dictionary(field.type)]
    return pl.DataFrame(pl.from_arrow(table)), categorical
