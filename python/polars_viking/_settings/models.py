"""The models' settings. Their recursions are in Rust."""

import json
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import partial
from typing import Any, Literal, TypeAlias

import polars as pl

from polars_viking import _native
from polars_viking._basics import checks
from polars_viking._basics.checks import Values
from polars_viking._settings.prior import Prior, encode_prior, row_drift, row_noise

_USUAL_FORGETTING = 1 - math.exp(-4)


def _transition(argument: str, value: object) -> Values | None:
    return None if value is None else checks.values(argument, value)


def _periods(argument: str, value: object) -> tuple[float, ...] | None:
    if value is None:
        return None
    return tuple(checks.number(argument, one) for one in checks.several(argument, value, 100))


def _limit(argument: str, value: object) -> float | None:
    return None if value is None else checks.number(argument, value)


def _whole(lowest: int, highest: int) -> Callable[[str, Any], int]:
    return partial(checks.whole, lowest=lowest, highest=highest)


_CHECKS: dict[str, Callable[[str, Any], object]] = {
    "cap": _limit,
    "drift": partial(checks.choice, allowed=("diagonal", "scalar", "full")),
    "drift_forgetting": checks.number,
    "fill_missing": checks.flag,
    "floor": _limit,
    "forgetting": checks.number,
    "learn_drift": checks.flag,
    "learn_noise": checks.flag,
    "n_iter": _whole(*_native.N_ITER),
    "n_mc": _whole(*_native.N_MC),
    "noise_forgetting": checks.number,
    "rho_a": checks.number,
    "rho_b": checks.number,
    "season": _periods,
    "seed": _whole(0, 2**64 - 1),
    "transition": _transition,
    "window": _whole(*_native.WINDOW),
}


class _Checked:
    def __post_init__(self) -> None:
        given = vars(self).items()
        checks.settle(self, **{n: _CHECKS[n](n, value) for n, value in given if n != "prior"})
        prior = getattr(self, "prior", None)
        if not isinstance(self, Kalman) and (row_noise(prior) or row_drift(prior)):
            raise ValueError(
                "noise_variance or drift_variance = an expression is not allowed: "
                f"only Kalman takes variances row by row; give {type(self).__name__} numbers"
            )
        _native.check_options(json.dumps({"model": encode_model(self)}))


@dataclass(frozen=True)
class Viking(_Checked):
    """The paper's Algorithm 1: a Kalman filter that learns its noise and drift variances.

    Parameters
    ----------
    prior
        A `Prior`, or the result of `fit_variances`. With one, the algorithm runs to the letter,
        in the caller's units. Without one, it finds its own units.
    drift
        One drift variance per coefficient ("diagonal"), or one for all ("scalar").
    rho_a, rho_b
        How fast the noise and the drift may change: the step variances of their latent variables.
    n_mc
        Monte Carlo draws per iteration, or 0 for a second-order expansion.
    n_iter
        Iterations per row.
    learn_noise, learn_drift
        If False, the prior's variance is taken as known. Needs a prior.
    transition
        The matrix K in θ ← K·θ, or a number. Needs a prior.
    seed
        With a series' key, fixes its draws.
    """

    prior: Prior | pl.DataFrame | None = None
    drift: Literal["diagonal", "scalar"] = "diagonal"
    rho_a: float = math.exp(-9)
    rho_b: float = math.exp(-6)
    n_mc: int = 10
    n_iter: int = 2
    learn_noise: bool = True
    learn_drift: bool = True
    transition: Values | None = None
    seed: int = 0


@dataclass(frozen=True)
class AutoEnsemble(_Checked):
    """The model for a raw table: it finds the level, trend, seasons and features' effects itself.

    It mixes a few filters by their past errors, and calibrates its intervals for each lead. Its
    distribution need not be symmetric, so ask for `extra=["median"]` to minimise absolute error.

    Parameters
    ----------
    season
        The seasons' periods in steps, such as `[12]` or `[24, 168]`, or `()` for none. By default
        dates get the day, week and year that `every` allows, and numbers get none.
    floor, cap
        No forecast, bound or path leaves them. Targets beyond them are learned all the same.
    fill_missing
        Whether a row with a null feature is learned and forecast, with the doubt that this adds.
        By default it is skipped.

    Examples
    --------
    >>> import polars as pl
    >>> import polars_viking as pv
    >>> past = pl.DataFrame({"quarter": range(80), "sales": [10, 20, 40, 30] * 20})
    >>> model = pv.AutoEnsemble(season=[4])
    >>> forecaster = pv.Forecaster("sales", model=model, order_by="quarter", every=1)
    >>> _ = forecaster.update(past)
    >>> forecaster.predict(4)["forecast"].round().to_list()
    [10.0, 20.0, 40.0, 30.0]
    """

    season: float | Sequence[float] | None = None
    floor: float | None = None
    cap: float | None = None
    fill_missing: bool = False


@dataclass(frozen=True)
class AutoViking(_Checked):
    """This project's extension of Viking, to track coefficients. It has no settings.

    It tells drift from noise, ignores glitches, follows shifts and calibrates its own variance.
    """


@dataclass(frozen=True)
class Kalman(_Checked):
    """The Kalman filter, with the prior's variances taken as known.

    Parameters
    ----------
    prior
        A `Prior`, whose variances may be expressions, or the result of `fit_variances`.
    transition
        The matrix K in θ ← K·θ, or a number.
    """

    prior: Prior | pl.DataFrame
    transition: Values | None = None


@dataclass(frozen=True)
class VBAKF(_Checked):
    """Särkkä and Nummenmaa's filter: learns the noise variance, with a known drift.

    Parameters
    ----------
    prior
        A `Prior`, or the result of `fit_variances`.
    forgetting
        The weight that the past keeps at each target.
    n_iter
        Iterations per row.
    transition
        The matrix K in θ ← K·θ, or a number.
    """

    prior: Prior | pl.DataFrame
    forgetting: float = _USUAL_FORGETTING
    n_iter: int = 2
    transition: Values | None = None


@dataclass(frozen=True)
class SWVAKF(_Checked):
    """Huang, Zhu, Jia and Zhang's filter: learns both variances by smoothing over a window.

    Parameters
    ----------
    prior
        A `Prior`, or the result of `fit_variances`.
    window
        How many targets to smooth back over.
    noise_forgetting, drift_forgetting
        The weight that the past keeps in each variance at each target.
    drift
        Which entries of the drift covariance to learn.
    transition
        The matrix K in θ ← K·θ, or a number.
    """

    prior: Prior | pl.DataFrame
    window: int = 5
    noise_forgetting: float = _USUAL_FORGETTING
    drift_forgetting: float = _USUAL_FORGETTING
    drift: Literal["full", "diagonal", "scalar"] = "full"
    transition: Values | None = None


@dataclass(frozen=True)
class Aggregate(_Checked):
    """Online aggregation: the features are other models' forecasts. It has no settings.

    The coefficients are their weights, which are never negative and sum to 1. A null forecast
    sleeps, and the others are used. With `intercept=True` it also tracks the mixture's bias.

    Examples
    --------
    >>> import polars as pl
    >>> import polars_viking as pv
    >>> frame = pl.DataFrame({"load": [10.0] * 200, "low": 9.0, "high": 13.0})
    >>> mix = pv.forecast("load", "low", "high", model=pv.Aggregate(), intercept=False)
    >>> frame.select(mix).unnest("viking")["forecast"].round(1)[-1]
    10.0
    """


@dataclass(frozen=True)
class Naive(_Checked):
    """The last target, with a random walk's variance. Backtests add it by themselves."""


Model: TypeAlias = AutoEnsemble | Viking | AutoViking | Kalman | VBAKF | SWVAKF | Aggregate

_TAGS = {
    Viking: "viking",
    AutoEnsemble: "auto_ensemble",
    AutoViking: "auto_viking",
    Kalman: "kalman",
    VBAKF: "vbakf",
    SWVAKF: "swvakf",
    Aggregate: "aggregate",
    Naive: "naive",
}


def encode_model(model: object) -> dict[str, Any]:
    for kind, tag in _TAGS.items():
        if isinstance(model, kind):
            settings = dict(vars(model))
            if "prior" in settings and not (kind is Viking and settings["prior"] is None):
                settings["prior"] = encode_prior(settings["prior"])
            return {tag: settings}
    fix = "use a model such as pv.AutoViking() or pv.Viking(), with its parentheses"
    raise TypeError(checks.refusal("model", model, fix))


def describe_model(encoded: dict[str, Any]) -> str:
    """The call that makes it, without defaults, and with nothing of a prior or a matrix."""
    ((tag, settings),) = encoded.items()
    kind = next(kind for kind in _TAGS if _TAGS[kind] == tag)
    arguments = []
    for setting in fields(kind):
        value = settings.get(setting.name, setting.default)
        if value != setting.default:
            is_long = setting.name in ("prior", "transition") and not isinstance(value, float)
            arguments.append(f"{setting.name}={'...' if is_long else repr(value)}")
    return f"{kind.__name__}({', '.join(arguments)})"
