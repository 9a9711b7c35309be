"""Forecasting batch by batch: the class, its future rows, and the expressions that it saves."""

from polars_viking._forecaster.forecaster import Forecaster

__all__ = ["Forecaster"]
