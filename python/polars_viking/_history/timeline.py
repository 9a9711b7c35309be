"""Which series each row of a table is in, and when."""

from functools import cached_property
from typing import Any, TypeVar

import polars as pl

from polars_viking import _native
from polars_viking._basics import checks
from polars_viking._input.columns import Columns, evaluate
from polars_viking._settings.models import Naive
from polars_viking._settings.options import Every, encode_options

_Rows = TypeVar("_Rows", pl.Series, pl.DataFrame)


class Timeline:
    """All series and frames here are row for row with the input, less its blank lines."""

    def __init__(
        self, frame: pl.DataFrame, columns: Columns, intercept: bool = True, every: Every = None
    ) -> None:
        options = encode_options(Naive(), intercept, every=every)
        timeline = _native.timeline(columns.evaluate(frame), options)
        self._is_kept = timeline.struct.field("series").is_not_null()
        timeline = self.kept(timeline)
        keys, (time,), (target,) = (
            [self.kept(column) for column in evaluate(frame, parts)]
            for parts in (columns.by, columns.order_by, columns.target)
        )
        target = target.alias(target.name.removesuffix(" (target)"))
        self.keys, self.time, self.target = [key.name for key in keys], time.name, target.name
        self._key_columns, self._target_column = keys, target

        self.series, self.steps = timeline.struct.field("series"), timeline.struct.field("step")
        # Under names of ours, since many methods of a Series take its name for a pattern.
        is_parsed = "time" in timeline.struct.fields
        self.times = timeline.struct.field("time") if is_parsed else time.alias("time")
        self.targets = target.alias("target").cast(pl.Float64).fill_nan(None)

    def kept(self, rows: _Rows) -> _Rows:
        """The input's rows, less its blank lines."""
        return rows if self._is_kept.all() else rows.filter(self._is_kept)

    @cached_property
    def numbers(self) -> dict[tuple[Any, ...], int]:
        """Each series' number by its keys, in order of appearance."""
        first_rows = self.series.arg_unique()
        keys = pl.DataFrame(self._key_columns)[first_rows].rows() if self.keys else [()]
        return dict(zip(keys, self.series.gather(first_rows), strict=False))

    def find_series(self, series: Any, most: int) -> list[int]:
        """The numbers of the series with these keys."""
        wanted = series if isinstance(series, list) else [series]
        if not 1 <= len(wanted) <= most:
            raise ValueError(checks.refusal("series", series, f"choose from 1 to {most:,}"))
        found = [self.numbers.get(key if isinstance(key, tuple) else (key,)) for key in wanted]
        if None in found:
            fix = f"use values of {self.keys}, such as {next(iter(self.numbers), None)}"
            raise ValueError(checks.refusal("series", wanted[found.index(None)], fix))
        return [number for number in found if number is not None]

    def keys_of(self, number: int) -> tuple[Any, ...]:
        row = (self.series == number).arg_true()[0]
        return tuple(key[row] for key in self._key_columns)

    def heading(self, number: int) -> str:
        """What a chart calls the series."""
        pairs = zip(self.keys, self.keys_of(number), strict=True)
        return ", ".join(f"{name} = {value}" for name, value in pairs) or self.target
