"""Adaptive forecasting as a Polars expression: Kalman filters that learn their own variances."""

from polars_viking import _pickles
from polars_viking._backtest import Backtest, backtest
from polars_viking._expressions import forecast, smooth
from polars_viking._fit import fit_variances
from polars_viking._forecaster import Forecaster
from polars_viking._settings.models import (
    SWVAKF,
    VBAKF,
    Aggregate,
    AutoEnsemble,
    AutoViking,
    Kalman,
    Viking,
)
from polars_viking._settings.prior import Prior
from polars_viking._settings.terms import holidays, lag, season, trend

__all__ = [
    "SWVAKF",
    "VBAKF",
    "Aggregate",
    "AutoEnsemble",
    "AutoViking",
    "Backtest",
    "Forecaster",
    "Kalman",
    "Prior",
    "Viking",
    "backtest",
    "fit_variances",
    "forecast",
    "holidays",
    "lag",
    "season",
    "smooth",
    "trend",
]

_pickles.settle_names({name: globals()[name] for name in __all__})
