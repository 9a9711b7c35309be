"""Terms: features that Rust computes for each series, in time order."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import timedelta

import polars as pl

from polars_viking import _native
from polars_viking._basics import checks

# A term goes to Rust as a null column whose name is this, and then its JSON. So it keeps its place
# among the features, however many columns a selector stands for.
_MARK = "__term__"
_LONGEST_LAG = 10_000
_MOST_LAGS = 256
_MOST_HARMONICS = 128


@dataclass(frozen=True, repr=False)
class Term:
    """What `lag`, `season` and `trend` return. It goes wherever a feature goes."""

    _call: str
    _json: str

    def __repr__(self) -> str:
        return self._call

    def _as_column(self) -> pl.Expr:
        return placeholder(_MARK + self._json)


def lag(*steps: int | Iterable[int]) -> Term:
    """For each k of `steps`, the latest known target at least k steps earlier: `lag_k`.

    It is null until there is one. A horizon, or a predicted row, beyond k is an error.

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
    return _checked(f"lag({', '.join(map(str, lags))})", {"lag": lags})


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
    call = f"season({period!r})"
    if harmonics is not None:
        harmonics = checks.whole("harmonics", harmonics, 1, _MOST_HARMONICS)
        call = f"season({period!r}, harmonics={harmonics})"
    return _checked(call, {"season": {"period": length, "harmonics": harmonics}})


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
    return _checked("trend()", "trend")


def is_term(name: str | None) -> bool:
    """Whether a column of this name stands for a term."""
    return name is not None and name.startswith(_MARK)


def placeholder(name: str) -> pl.Expr:
    return pl.lit(None).alias(name)


def _checked(call: str, formula: object) -> Term:
    term = Term(call, json.dumps(formula))
    _native.check_features([_MARK + term._json], None)
    return term


def _duration(period: timedelta) -> str:
    hours, seconds = divmod(period.seconds, 3600)
    parts = {"d": period.days, "h": hours, "m": seconds // 60, "s": seconds % 60}
    parts["us"] = period.microseconds
    return "".join(f"{count}{unit}" for unit, count in parts.items() if count) or "0s"
