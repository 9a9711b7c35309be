"""AutoEnsemble on fev-bench: `model` forecasts, and `run` hands that to the `fev` package."""
