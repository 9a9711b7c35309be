"""What a model believes before its first row: given by hand, or fitted per series."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from polars_viking import _native
from polars_viking._basics import checks
from polars_viking._basics.checks import Values

FIT_COLUMNS = (
    "noise_variance",
    "drift_variances",
    "log_likelihood",
    "converged",
    "n_observed",
    "coefficients",
    "coefficient_variances",
)
_FITTED_VECTORS = {
    "coefficients": "coefficients",
    "covariance": "coefficient_variances",
    "drift_variance": "drift_variances",
}


@dataclass(frozen=True)
class Prior:
    """The beliefs that a model starts from, in the caller's units.

    Coefficients are in feature order, with the intercept last. A number is broadcast, and a
    vector is a diagonal.

    Parameters
    ----------
    coefficients
        The coefficients' mean: a number or a vector.
    covariance
        Their covariance: a number, a vector or a matrix.
    noise_variance
        The variance of the target's noise. For `Kalman` it may be an expression.
    drift_variance
        The covariance of one step of the coefficients. It may be a matrix unless the model learns
        a diagonal or scalar one. For `Kalman` it may be one expression, or one per coefficient.
    noise_uncertainty
        The variance of the log of the noise variance.
    drift_uncertainty
        The covariance of the drift's latent variables.

    Examples
    --------
    >>> import polars_viking as pv
    >>> pv.Prior(covariance=100, drift_variance=[0, 0.5]).drift_variance
    (0.0, 0.5)
    """

    coefficients: float | Sequence[float] = 0.0
    covariance: Values = 1.0
    noise_variance: float | pl.Expr = 1.0
    drift_variance: Values | pl.Expr | Sequence[float | pl.Expr] = 0.1
    noise_uncertainty: float = 0.1
    drift_uncertainty: Values = 0.1

    def __post_init__(self) -> None:
        noise, drift = self.noise_variance, self.drift_variance
        if not isinstance(noise, pl.Expr):
            noise = checks.number("noise_variance", noise)
        if not row_drift(self):
            drift = checks.values("drift_variance", drift)
        elif isinstance(drift, list):
            drift = tuple(drift)
        checks.settle(
            self,
            coefficients=checks.values("coefficients", self.coefficients),
            covariance=checks.values("covariance", self.covariance),
            noise_variance=noise,
            drift_variance=drift,
            noise_uncertainty=checks.number("noise_uncertainty", self.noise_uncertainty),
            drift_uncertainty=checks.values("drift_uncertainty", self.drift_uncertainty),
        )
        _native.check_prior(json.dumps(_numbers(self)))


def row_noise(prior: object) -> list[pl.Expr]:
    """The expression for each row's noise variance, if there is one."""
    noise = prior.noise_variance if isinstance(prior, Prior) else None
    return [noise] if isinstance(noise, pl.Expr) else []


def row_drift(prior: object) -> list[pl.Expr]:
    """The expressions for each row's drift variances, if there are any."""
    drift = prior.drift_variance if isinstance(prior, Prior) else None
    if isinstance(drift, pl.Expr):
        return [drift]
    if not isinstance(drift, list | tuple) or not any(isinstance(v, pl.Expr) for v in drift):
        return []
    parts = (
        part if isinstance(part, pl.Expr) else pl.lit(checks.number("drift_variance", part))
        for part in drift
    )
    return [part.alias(f"drift_variance[{place}]") for place, part in enumerate(parts)]


def encode_prior(prior: object) -> dict[str, Any]:
    if isinstance(prior, Prior):
        return {"shared": _numbers(prior)}
    if isinstance(prior, pl.DataFrame):
        return {"by_series": _encode_fitted(prior)}
    fix = "use a Prior, or the DataFrame that fit_variances returns"
    raise TypeError(checks.refusal("prior", prior, fix))


def _numbers(prior: Prior) -> dict[str, Any]:
    """The fields, with unused stand-ins for those that are expressions."""
    fields = dict(vars(prior))
    if row_noise(prior):
        fields["noise_variance"] = 1.0
    if row_drift(prior):
        fields["drift_variance"] = 0.0
    return fields


def _encode_fitted(fits: pl.DataFrame) -> dict[str, Any]:
    def refuse(fix: str) -> ValueError:
        return ValueError(f"prior = a DataFrame of {fits.columns} is not allowed: {fix}")

    vectors = list(_FITTED_VECTORS.values())
    if "noise_variance" not in fits or any(fits.schema.get(name) != pl.Struct for name in vectors):
        raise refuse(f"it needs noise_variance and the structs {vectors}, from fit_variances")
    by = [name for name in fits.columns if name not in FIT_COLUMNS]
    keys = _native.key_texts(fits.select(by).to_struct()) if by else ["[]"][: fits.height]
    if len(keys) != fits.height:
        raise refuse("it must have one row per series")

    names = fits["drift_variances"].struct.fields
    parts = {
        field: fits[column].struct.unnest().select(names).rows()
        for field, column in _FITTED_VECTORS.items()
    }
    defaults = _numbers(Prior())
    priors = {
        key: defaults
        | {"noise_variance": checks.number("noise_variance", noise)}
        | {field: checks.values(field, rows[row]) for field, rows in parts.items()}
        for row, (key, noise) in enumerate(zip(keys, fits["noise_variance"], strict=True))
        if noise is not None
    }
    return {"by": by, "names": names, "priors": priors}
