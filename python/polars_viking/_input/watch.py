"""Warnings of slips that only a table shows: allowed, but seldom meant."""

import unicodedata
from collections.abc import Callable, Iterable

import polars as pl

from polars_viking._basics.notices import warn


class RowWatch:
    """Looks for the slips that only a table shows, over any number of batches. Warns once of each.

    `earlier` gives the key columns of the series that came before the first batch.
    """

    def __init__(self, earlier: Callable[[], Iterable[pl.Series]] = tuple) -> None:
        self._earlier = earlier
        self._spellings: dict[str, dict[str, str]] = {}
        self._warned: set[str] = set()

    def check(self, rows: pl.DataFrame, parts: Iterable[pl.Expr], by: list[pl.Expr]) -> None:
        for part in parts:
            if not part.meta.is_column() and _matches_nothing(rows, part):
                self._warn(
                    f"selector {part}",
                    f"{part} matches no column, so the model runs without it; "
                    f"the table has {rows.columns[:20]}",
                )
        for key in by:
            dtypes = rows.lazy().select(key).collect_schema().dtypes()
            if any(dtype in (pl.String, pl.Categorical, pl.Enum) for dtype in dtypes):
                for column in rows.select(key.unique(maintain_order=True).implode()):
                    self._check_spellings(column.name, column[0])

    def _check_spellings(self, name: str, keys: Iterable[object]) -> None:
        if name not in self._spellings:
            earlier = next((column for column in self._earlier() if column.name == name), ())
            self._spellings[name] = {_fold(key): key for key in _texts(earlier)}
        for key in _texts(keys):
            if (other := self._spellings[name].setdefault(_fold(key), key)) != key:
                self._warn(
                    f"key {name}",
                    f"column {name!r} holds the keys {other!a} and {key!a}, which differ only by "
                    "case or Unicode form, and so are two series; to make them one, use "
                    '.str.normalize("NFKC").str.to_lowercase()',
                )

    def _warn(self, topic: str, message: str) -> None:
        if topic not in self._warned:
            warn(message)
            self._warned.add(topic)


def _texts(keys: Iterable[object]) -> list[str]:
    return [key for key in keys if isinstance(key, str)]


def _fold(key: str) -> str:
    return unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", key).casefold())


def _matches_nothing(rows: pl.DataFrame, part: pl.Expr) -> bool:
    try:
        return not rows.lazy().select(part).collect_schema()
    except pl.exceptions.PolarsError:
        # The run itself will report it.
        return False
