"""Backtests: `run` fills a record, and `result` reads it for tables, scores and charts."""

from polars_viking._backtest.result import Backtest
from polars_viking._backtest.run import backtest

__all__ = ["Backtest", "backtest"]
