"""pandas frames, with their indexes, periods and columns of mixed types."""

from collections.abc import Collection
from datetime import tzinfo
from typing import Any

import polars as pl

from polars_viking._input.offsets import fixed_offset, zone_of_offset

_CONVERSION_ERRORS = (TypeError, ValueError, ArithmeticError, NotImplementedError)


def from_pandas(frame: Any, needed: Collection[str]) -> tuple[pl.DataFrame, list[str]]:
    """The rows, and the names of the categorical columns. `needed` are those that a model reads."""
    frame = _with_index(frame, needed)
    names = [str(name) for name in frame.columns]
    columns = [_convert(frame.iloc[:, i], name, name in needed) for i, name in enumerate(names)]
    kinds = zip(names, frame.dtypes, strict=True)
    categorical = [name for name, kind in kinds if kind.name.startswith(("category", "dictionary"))]
    return pl.DataFrame(columns), categorical


def _with_index(frame: Any, needed: Collection[str]) -> Any:
    """A named index is usually the time or the key. An unnamed one goes by pandas' name for it,
    and becomes a column only on request, lest a selector take it for a feature."""
    levels = {}
    for place, name in enumerate(frame.index.names):
        default = "index" if frame.index.nlevels == 1 else f"level_{place}"
        if name is not None or default in needed:
            levels[default if name is None else name] = frame.index.get_level_values(place)
    frame = frame.copy(deep=False)
    for name, values in reversed(levels.items()):
        if name not in frame:
            frame.insert(0, name, values)
    return frame


def _convert(column: Any, name: str, is_needed: bool) -> pl.Series:
    if column.dtype.name.startswith("period"):
        column = column.dt.start_time
    elif column.dtype.name.startswith("Sparse"):
        column = column.sparse.to_dense()
    elif zone := getattr(getattr(column.dtype, "pyarrow_dtype", column.dtype), "tz", None):
        column = column.dt.tz_localize(None) if _lacks_in_polars(zone) else column
    try:
        return pl.DataFrame(pl.from_pandas(column.to_frame(name))).to_series()
    except (*_CONVERSION_ERRORS, pl.exceptions.PolarsError) as error:
        if is_needed:
            kinds = sorted({type(value).__name__ for value in column.dropna()})
            raise ValueError(
                f"column {name!r} holds values of type {' and '.join(kinds)}, which Polars cannot "
                "keep in one column; convert it, as with pd.to_numeric or .astype(str)"
            ) from error
    is_missing = column.isna()
    texts = (None if gap else str(value) for value, gap in zip(column, is_missing, strict=True))
    return pl.Series(name, texts, dtype=pl.String)


def _lacks_in_polars(zone: Any) -> bool:
    offset = zone.utcoffset(None) if isinstance(zone, tzinfo) else fixed_offset(zone)
    return offset is not None and zone_of_offset(offset) is None
