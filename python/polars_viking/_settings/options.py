"""The options of a forecast, as the JSON that Rust reads."""

import json
from collections.abc import Iterable, Sequence
from datetime import timedelta
from decimal import Decimal
from typing import Literal, TypeAlias, cast, get_args

from polars_viking import _native
from polars_viking._basics import checks
from polars_viking._basics.notices import warn
from polars_viking._settings.models import encode_model

Every: TypeAlias = str | float | timedelta | None
Level: TypeAlias = float | Iterable[float]
ExtraField: TypeAlias = Literal[
    "coefficients",
    "coefficient_variances",
    "drift_variances",
    "noise_variance",
    "log_likelihood",
    "n_observed",
    "status",
    "median",
    "percentile",
    "components",
    "weights",
]
Extra: TypeAlias = ExtraField | Iterable[ExtraField]


def encode_options(
    model: object,
    intercept: bool,
    *,
    horizon: int = 1,
    every: Every = None,
    level: Level = (),
    extra: Extra = (),
) -> str:
    percentages = checked_levels(level)
    options = json.dumps(
        {
            "model": encode_model(model),
            "intercept": checks.flag("intercept", intercept),
            "horizon": checks.whole("horizon", horizon, *_native.HORIZON),
            "every": _every(every),
            "level": percentages,
            "extra": checked_extras(extra),
        }
    )
    _native.check_options(options)
    _warn_of_shares(percentages)
    return options


def checked_levels(level: Level) -> list[float]:
    given = [] if level is None else checks.several("level", level, _native.MOST_LEVELS)
    return [checks.number("level", percentage) for percentage in given]


def checked_extras(extra: Extra, allowed: Sequence[str] = get_args(ExtraField)) -> list[ExtraField]:
    given = [] if extra is None else checks.several("extra", extra, _native.MOST_LEVELS)
    return [cast(ExtraField, checks.choice("extra", name, allowed)) for name in given]


def level_name(level: float) -> str:
    """As in the names of `forecast`'s fields: 90, or 99.5."""
    return format(Decimal(repr(level)).normalize(), "f")


def _warn_of_shares(levels: list[float]) -> None:
    if small := [level for level in levels if level < 1]:
        warn(
            f"level = {small[0]} is a percentage, so its interval holds under 1 target in 100; "
            f"for {100 * small[0]:g} percent, give level={100 * small[0]:g}"
        )


def _every(every: Every) -> str | float | None:
    if isinstance(every, timedelta):
        # As in Polars, whole days follow the calendar.
        return f"{every.days}d{every.seconds}s{every.microseconds}us"
    return every if every is None or isinstance(every, str) else checks.number("every", every)
