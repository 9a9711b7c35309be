"""Terms: features that Rust computes for each series, in time order."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from typing import Any

import polars as pl

from polars_viking import _native
from polars_viking._basics import checks
from polars_viking._settings import calendars

# A term goes to Rust as a null column whose name is this, and then its JSON. So it keeps its place
# among the features, however many columns a selector stands for.
_MARK = "__term__"
_LONGEST_LAG = 10_000
_MOST_LAGS = 256
_MOST_HARMONICS = 128


@dataclass(frozen=True, repr=False)
class Term:
    """What `holidays`, `lag`, `season` and `trend` return. It goes wherever a feature goes."""

    _call: str
    _json: str
    # The past-only column that it reads.
    _source: str | pl.Expr | None = field(default=None, compare=False)

    def __repr__(self) -> str:
        return self._call

    def _as_column(self) -> pl.Expr:
        return placeholder(_MARK + self._json)


def holidays(calendar: str | Mapping[Any, str] | Iterable[date | str]) -> Term:
    """Marks each step that holds a holiday on the local clock: all of its hours, or its week.

    `AutoEnsemble` learns each name's own effect, and that of the days around it. Other models get
    one indicator, `holiday`. A `Forecaster` saves the dates, and warns beyond their last year.

    Parameters
    ----------
    calendar
        A country code such as "US" or "AU-VIC", which needs the `holidays` package; one of that
        package's calendars; a mapping of dates to names; or dates.

    Examples
    --------
    >>> from datetime import date
    >>> import polars as pl
    >>> import polars_viking as pv
    >>> days = pl.date_range(date(2024, 1, 1), date(2024, 12, 31), eager=True)
    >>> frame = pl.DataFrame({"day": days, "sales": 10 - 8 * (days.dt.day() == 1).cast(int)})
    >>> closed = pv.holidays(date(2024, month, 1) for month in range(1, 13))
    >>> forecaster = pv.Forecaster("sales", closed, order_by="day", every="1d")
    >>> _ = forecaster.update(frame.filter(pl.col("day") < date(2024, 11, 30)))
    >>> forecaster.predict(3)["forecast"].round().to_list()
    [10.0, 2.0, 10.0]
    """
    formula = {"holidays": calendars.days_by_name(calendar)}
    return _checked(formula, f"holidays({calendar!r})" if isinstance(calendar, str) else None)


def lag(*steps: int | Iterable[int], of: str | pl.Expr | None = None) -> Term:
    """For each k of `steps`, the latest known target at least k steps earlier: `lag_k`.

    It is null until there is one. A horizon, or a predicted row, beyond k is an error.

    Parameters
    ----------
    of
        A column that is known only for the past, to lag in place of the target: `visits_lag_k`.
        `update` needs it, and `predict` does not.

    Examples
    --------
    >>> import polars as pl
    >>> import polars_viking as pv
    >>> frame = pl.DataFrame({"sales": [3.0, 9.0, 4.0] * 20})
    >>> result = frame.select(pv.forecast("sales", pv.lag(3), model=pv.AutoViking()))
    >>> result.unnest("viking")["forecast"].tail(3).round(1).to_list()
    [3.0, 9.0, 4.0]
    """
    given = [step for part in steps for step in checks.several("lag", part, _MOST_LAGS)]
    lags = [checks.whole("lag", step, 1, _LONGEST_LAG) for step in given]
    if of is None:
        return _checked({"lag": lags})
    return replace(_checked({"lag_of": {"column": _one_name(of), "steps": lags}}), _source=of)


def season(period: float | str | timedelta, harmonics: int | None = None) -> Term:
    """A pattern that repeats, as sines and cosines: `season_7_sin_1`, `season_7_cos_1`, …

    Parameters
    ----------
    period
        A number of steps, whole or not, or a duration such as "1d", "1w" or "1y". A duration
        follows the local clock of `order_by`.
    harmonics
        How many waves: more can follow a sharper pattern. By default all, up to a period of 24
        steps, and 4 beyond.

    Examples
    --------
    >>> import polars as pl
    >>> import polars_viking as pv
    >>> frame = pl.DataFrame({"sales": [3.0, 9.0, 4.0, 1.0] * 20})
    >>> result = frame.select(pv.forecast("sales", pv.season(4), extra="coefficients"))
    >>> result.unnest("viking")["coefficients"].struct.fields
    ['season_4_sin_1', 'season_4_cos_1', 'season_4_cos_2', 'intercept']
    """
    period = _duration(period) if isinstance(period, timedelta) else period
    length = period if isinstance(period, str) else checks.number("period", period)
    if harmonics is not None:
        harmonics = checks.whole("harmonics", harmonics, 1, _MOST_HARMONICS)
    return _checked({"season": {"period": length, "harmonics": harmonics}})


def trend() -> Term:
    """The steps since the series began: `trend`, which is 0 on its first row.

    Examples
    --------
    >>> import polars as pl
    >>> import polars_viking as pv
    >>> frame = pl.DataFrame({"sales": [*range(0, 60, 2), None]})
    >>> result = frame.select(pv.forecast("sales", pv.trend(), model=pv.AutoViking()))
    >>> round(result.unnest("viking")["forecast"][-1])
    60
    """
    return _checked("trend")


def is_term(name: str | None) -> bool:
    """Whether a column of this name stands for a term."""
    return name is not None and name.startswith(_MARK)


def placeholder(name: str) -> pl.Expr:
    return pl.lit(None).alias(name)


def formulas(names: Iterable[str | None]) -> list[Any]:
    """The JSON of the terms among columns of these names."""
    return [json.loads(name.removeprefix(_MARK)) for name in names if name and is_term(name)]


def describe_term(formula: Any) -> str:
    """The call that makes it."""
    match formula:
        case {"holidays": days}:
            return f"holidays({calendars.summary(days)})"
        case {"lag": steps}:
            return f"lag({', '.join(map(str, steps))})"
        case {"lag_of": {"column": column, "steps": steps}}:
            return f"lag({', '.join(map(str, steps))}, of={column!r})"
        case {"season": {"period": period, "harmonics": harmonics}}:
            length = repr(period).removesuffix(".0")
            return f"season({length}, harmonics={harmonics})" if harmonics else f"season({length})"
    return f"{formula}()"


def _one_name(column: object) -> str:
    fix = "use the name of one column, or an expression that makes one"
    if not isinstance(column, str | pl.Expr):
        raise TypeError(checks.refusal("of", column, fix))
    meta = (pl.col(column) if isinstance(column, str) else column).meta
    name = None if meta.has_multiple_outputs() else meta.output_name(raise_if_undetermined=False)
    if name is None:
        raise ValueError(checks.refusal("of", str(column), fix))
    return name


def _checked(formula: object, call: str | None = None) -> Term:
    term = Term(call or describe_term(formula), json.dumps(formula))
    _native.check_features([_MARK + term._json], None)
    return term


def _duration(period: timedelta) -> str:
    hours, seconds = divmod(period.seconds, 3600)
    parts = {"d": period.days, "h": hours, "m": seconds // 60, "s": seconds % 60}
    parts["us"] = period.microseconds
    return "".join(f"{count}{unit}" for unit, count in parts.items() if count) or "0s"
