"""The tools that the benchmarks compare with."""

import warnings

import numpy as np
import polars as pl
import polars_ols
from numpy.typing import NDArray
from statsmodels.tsa.statespace.mlemodel import MLEModel

Array = NDArray[np.float64]


class DriftingRegression(MLEModel):
    """statsmodels' Kalman filter, with the deviations of the noise and the drifts as parameters."""

    def __init__(self, x: Array, y: Array) -> None:
        size = x.shape[1]
        super().__init__(
            y, k_states=size, initialization="approximate_diffuse", loglikelihood_burn=size
        )
        self["design"] = x.T[None].copy()
        self["transition"] = self["selection"] = np.eye(size)

    @property
    def start_params(self) -> Array:
        return np.std(np.diff(self.endog[:, 0])) * np.r_[0.5, [0.05] * self.k_states]

    def update(self, params: Array, **options: object) -> None:
        params = super().update(params, **options)
        self["obs_cov", 0, 0] = params[0] ** 2
        self["state_cov"] = np.diag(params[1:] ** 2)

    def fitted_parameters(self) -> Array:
        with warnings.catch_warnings(action="ignore"):
            return self.fit(disp=False, maxiter=200, return_params=True)


def recursive_least_squares(
    features: list[str], mode: str = "predictions", **settings: float | None
) -> pl.Expr:
    columns, options = map(pl.col, features), polars_ols.RLSKwargs(**settings)
    return polars_ols.compute_recursive_least_squares(
        pl.col("y"), *columns, add_intercept=True, mode=mode, rls_kwargs=options
    ).over("id")
