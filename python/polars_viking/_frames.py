"""Other libraries' tables, and optional dependencies."""

import importlib
from types import ModuleType
from typing import Any, TypeAlias

import polars as pl

from polars_viking import _checks

Frame: TypeAlias = Any
"""A Polars DataFrame or LazyFrame, a pandas DataFrame, or a PyArrow Table or RecordBatch."""


def to_polars(frame: Frame) -> pl.DataFrame:
    if isinstance(frame, pl.DataFrame):
        return frame
    if isinstance(frame, pl.LazyFrame):
        return frame.collect()
    libraries = {kind.__module__.partition(".")[0] for kind in type(frame).__mro__}
    if "pandas" in libraries and hasattr(frame, "columns"):
        # A named index is usually the time or the key.
        named = [name for name in frame.index.names if name is not None and name not in frame]
        return pl.DataFrame(pl.from_pandas(frame.reset_index(named) if named else frame))
    if "pyarrow" in libraries and hasattr(frame, "schema"):
        return pl.DataFrame(pl.from_arrow(frame))
    fix = "use a Polars DataFrame or LazyFrame, a pandas DataFrame or a PyArrow Table"
    raise TypeError(_checks.refusal("frame", frame, fix))


def refuse_clashes(given: list[str], reserved: list[str]) -> None:
    """A result cannot hold two columns of one name."""
    for place, name in enumerate(given):
        if name in reserved or name in given[:place]:
            raise ValueError(
                f"column {name!r} would appear twice in the result; "
                f"rename it, as in pl.col({name!r}).alias(...)"
            )


def require(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ModuleNotFoundError(
            f"this needs {module}, from the {extra!r} extra: pip install 'polars-viking[{extra}]'"
        ) from error
