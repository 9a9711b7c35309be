"""fit_variances, and its result as a prior."""

import numpy as np
import polars as pl
import pytest
from oracles import state_space
from scipy import optimize
from statsmodels.datasets import nile
from support import arrays, assert_close, assert_same_bits, forecast, numbers, panel

import polars_viking as pv

both_methods = pytest.mark.parametrize("method", ["likelihood", "em"])


def fit(frame, **options):
    return pv.fit_variances(frame, "y", pl.col("^x.*$"), by="id", order_by="t", **options)


def as_prior(row, noise=None, drift=None):
    start, spread, fitted = (
        list(row[n].values()) for n in ("coefficients", "coefficient_variances", "drift_variances")
    )
    return pv.Prior(
        start, spread, noise or row["noise_variance"], fitted if drift is None else drift
    )


@both_methods
def test_nile(method):
    row = pv.fit_variances(nile.load_pandas().data, "volume", method=method).row(0, named=True)
    assert row["converged"]
    assert row["noise_variance"] == pytest.approx(15099, rel=2e-3)
    assert row["drift_variances"]["intercept"] == pytest.approx(1469, rel=5e-3)


@both_methods
def test_no_optimiser_does_better_on_statsmodels_likelihood(method):
    frame = panel([200], missing=0.15)
    row = fit(frame, method=method).row(0, named=True)

    def loss(logs):
        model = pv.Kalman(as_prior(row, np.exp(logs[0]), np.exp(logs[1:])))
        return -state_space.smooth(*arrays(frame), model).llf

    assert_close(
        row["log_likelihood"], state_space.smooth(*arrays(frame), pv.Kalman(as_prior(row))).llf
    )
    assert (
        -optimize.minimize(loss, [0, -3, -3, -3], method="L-BFGS-B").fun
        < row["log_likelihood"] + 1e-3
    )


def test_units_do_not_matter():
    frame = panel([200])
    plain = fit(frame)
    scaled = fit(frame.with_columns(y=1e9 * pl.col("y") + 1e12, x0=1e-6 * pl.col("x0")))
    assert_close(scaled["noise_variance"], 1e18 * numbers(plain["noise_variance"]), 1e-5)
    assert_close(
        scaled["drift_variances"], numbers(plain["drift_variances"]) * [1e30, 1e18, 1e18], 1e-4
    )


@pytest.mark.parametrize("kind", [pv.Kalman, pv.Viking, pv.VBAKF])
def test_fits_are_matched_to_series_by_key(kind):
    frame = panel([60, 70, 80])
    fits = fit(frame)
    ours = forecast(frame, kind(fits.reverse().cast({"id": pl.Int8})))
    for row in fits.iter_rows(named=True):
        mine = frame["id"] == row["id"]
        assert_same_bits(ours.filter(mine), forecast(frame.filter(mine), kind(as_prior(row))))


def test_a_series_without_a_fit_is_an_error():
    frame = panel([60, 3])
    fits = fit(frame)
    assert fits.select("converged", pl.col("noise_variance").is_null()).rows() == [
        (True, False),
        (False, True),
    ]
    with pytest.raises(pl.exceptions.ComputeError, match="series id=1 has no row"):
        forecast(frame, pv.Kalman(fits))
    with pytest.raises(pl.exceptions.ComputeError, match="fitted for"):
        forecast(frame.select("id", "t", "y", "x1", "x0"), pv.Kalman(fits))
    with pytest.raises(ValueError, match="one row per series"):
        pv.Kalman(pl.concat([fits, fits]))


@both_methods
@pytest.mark.parametrize(
    "change", [{"y": 3.0}, {"x0": 0.0}, {"x0": 2.0}, {"x0": "x1"}, {"y": "x0"}]
)
def test_degenerate_series_give_usable_fits(method, change):
    frame = panel([80]).with_columns(**change)
    result = forecast(frame, pv.Kalman(fit(frame, method=method)))
    assert result["forecast"].is_finite().all(ignore_nulls=False)
