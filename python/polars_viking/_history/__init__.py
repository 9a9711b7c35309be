"""A table seen as series in time, and the forecasts that a backtest made of it."""
