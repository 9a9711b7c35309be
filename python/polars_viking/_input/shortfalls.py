"""Warnings that features fall short of the rows: many are null, or the calendar has ended."""

from collections.abc import Iterable
from typing import Any

import polars as pl

from polars_viking._basics.notices import warn
from polars_viking._settings import calendars

_TOLERATED_LOSS = 0.1
# Fewer say nothing of a share: a small first batch may lose them all to a shift.
_FEWEST_LOST = 10


class Shortfalls:
    """Watches packed rows, over any number of batches. Warns once of each.

    `models` and `terms` are as their JSON has them.
    """

    def __init__(self, models: Iterable[dict[str, Any]], terms: Iterable[Any]) -> None:
        self._minds_nulls = any(map(_skips_null_features, models))
        self._targets = self._lost = 0
        self._last_year = _last_year(terms)

    def check_nulls(self, packed: pl.Series, *, are_first_rows: bool) -> None:
        if not self._minds_nulls:
            return
        roles = {role.name: role.struct.unnest() for role in packed.struct.unnest()}
        has_target = ~_is_missing(roles["target"].to_series())
        # A column of the dtype Null stands for a term.
        given = (column for column in roles.get("features", ()) if column.dtype != pl.Null)
        gaps = {column.name: _is_missing(column) for column in given if _has_missing(column)}
        if are_first_rows:
            late = filter(_has_missing, roles.get("past_only", ()))
            gaps = {column.name: _is_before_first(column, roles) for column in late} | gaps
        self._targets += int(has_target.sum())
        if not gaps:
            return
        costs = pl.DataFrame(gaps).filter(has_target)
        self._lost += int(costs.select(pl.any_horizontal(pl.all()).sum()).item())
        if self._lost >= _FEWEST_LOST and self._lost > _TOLERATED_LOSS * self._targets:
            warn(
                f"nulls in {[column.name for column in costs if column.any()]} cost "
                f"{self._lost:,} of {self._targets:,} targets, since a row with a null feature is "
                "not learned; fill them, or use pv.AutoEnsemble(fill_missing=True)"
            )
            self._minds_nulls = False

    def check_calendar(self, packed: pl.Series) -> None:
        if self._last_year is None:
            return
        times = packed.struct.field("order_by").struct.unnest().to_series()
        if _warn_if_beyond(times, self._last_year):
            self._last_year = None


def with_calendar_check(times: pl.Expr, terms: Iterable[Any]) -> pl.Expr:
    """For an expression, whose rows are seen only when it runs."""
    last_year = _last_year(terms)
    # A query with a callback needs cloudpickle to be serialised, so a full calendar gets none.
    if last_year is None or last_year >= calendars.YEARS[-1]:
        return times

    def check(batch: pl.Series) -> pl.Series:
        _warn_if_beyond(batch, last_year)
        return batch

    return times.map_batches(check, pl.self_dtype(), is_elementwise=True)


def _last_year(terms: Iterable[Any]) -> int | None:
    days = (term["holidays"] for term in terms if "holidays" in term)
    return min(map(calendars.last_year, days), default=None)


def _warn_if_beyond(times: pl.Series, last_year: int) -> bool:
    year = _latest_year(times)
    if year is None or year <= last_year:
        return False
    warn(
        f"the rows reach {year}, but the calendar of holidays ends in {last_year}, "
        "so later days count as ordinary ones; give pv.holidays a longer calendar"
    )
    return True


def _skips_null_features(model: dict[str, Any]) -> bool:
    ((kind, settings),) = model.items()
    return kind != "aggregate" and not settings.get("fill_missing")


def _has_missing(column: pl.Series) -> bool:
    return column.has_nulls() or (column.dtype.is_float() and column.alias("").is_nan().any())


def _is_missing(column: pl.Series) -> pl.Series:
    values = column.alias("")
    return values.is_nan().fill_null(True) if values.dtype.is_float() else values.is_null()


def _is_before_first(column: pl.Series, roles: dict[str, pl.DataFrame]) -> pl.Series:
    """A lag takes the latest known value, so only the rows before the first have none."""
    keys = {f"key {place}": key for place, key in enumerate(roles.get("by", ()))}
    rows = pl.DataFrame(
        {"known": ~_is_missing(column), "time": roles["order_by"].to_series()} | keys
    )
    count = pl.col("known").cum_sum().over([*keys] or pl.lit(0), order_by="time")
    return rows.select(count == 0).to_series()


def _latest_year(times: pl.Series) -> int | None:
    times = times.alias("time")
    if times.dtype in (pl.Date, pl.Datetime):
        years = times.top_k(1).dt.year()
    elif times.dtype in (pl.String, pl.Categorical, pl.Enum):
        # Any text that is taken for a time starts with its year.
        years = times.unique().cast(pl.String).str.extract(r"(\d{4})").cast(pl.Int32)
    else:
        return None
    latest = years.max()
    return latest if isinstance(latest, int) else None
