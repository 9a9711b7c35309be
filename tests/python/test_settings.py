"""Bad settings are refused at once, by name."""

import dataclasses
import math
import sys

import numpy as np
import polars as pl
import pytest
from support import forecast, panel, run_python

import polars_viking as pv

PRIOR = pv.Prior()
BAD = {
    pv.Prior: {
        "coefficients": [math.nan, "a", [[1.0]], []],
        "covariance": [-1, [1, -1], [[1, 2], [2, 1]], [[1, 0.5], [0, 1]], [[1, 0]], range(10**12)],
        "noise_variance": [0, -1, math.inf, [1.0], None, 10**400],
        "drift_variance": [-0.1, [[0, 1], [1, 0]]],
        "noise_uncertainty": [-1, math.nan],
        "drift_uncertainty": [-1],
    },
    pv.Viking: {
        "prior": [1.0, {}, pl.DataFrame({"a": [1]})],
        "drift": ["full", "other", None],
        "rho_a": [-1, math.nan, "1"],
        "rho_b": [-1, math.inf],
        "n_mc": [-1, 100_001, 1.5, True, 10**30],
        "n_iter": [0, 101],
        "learn_noise": [False, "no"],
        "learn_drift": [False],
        "transition": [0.9],
        "seed": [-1, 2**64],
    },
    lambda **given: pv.Kalman(**{"prior": PRIOR} | given): {
        "prior": [None],
        "transition": [[1, 2], [[1, 2]], math.nan],
    },
    lambda **given: pv.VBAKF(PRIOR, **given): {"forgetting": [0, 1.1], "n_iter": [0]},
    lambda **given: pv.SWVAKF(PRIOR, **given): {
        "window": [0, 10**9],
        "noise_forgetting": [0],
        "drift_forgetting": [2],
    },
    lambda **given: pv.forecast("y", **given): {
        "model": [pv.Viking, "viking", None],
        "horizon": [0, 10_001, 1.0],
        "level": [[0], [100], [90, 90], ["90"], [math.nan], range(1, 10**12)],
        "extra": [["other"], ["status", "status"]],
        "every": ["", "0d", "-1d", "1x", "d", "1.5h", 0, -1, math.inf, "9" * 30 + "d"],
        "intercept": [None, 2],
        "by": [3],
        "order_by": [["a", "b"]],
    },
}
CASES = [
    (build, name, value)
    for build, names in BAD.items()
    for name, values in names.items()
    for value in values
]


@pytest.mark.parametrize(("build", "argument", "value"), CASES, ids=[case[1] for case in CASES])
def test_bad_setting(build, argument, value):
    with pytest.raises((TypeError, ValueError), match=f"^{argument} = .* is not allowed: ."):
        build(**{argument: value})


def test_a_model_must_be_able_to_learn_its_starting_drift():
    with pytest.raises(ValueError, match=r"drift_variance .* a diagonal drift"):
        pv.Viking(pv.Prior(drift_variance=[[1, 0.5], [0.5, 1]]))
    with pytest.raises(ValueError, match=r"drift_variance .* a scalar drift"):
        pv.Viking(pv.Prior(drift_variance=[1, 2]), drift="scalar")
    with pytest.raises(ValueError, match="only Kalman"):
        pv.Viking(pv.Prior(noise_variance=pl.col("r")))


@pytest.mark.parametrize(
    ("model", "options", "pattern"),
    [
        (pv.Kalman(pv.Prior(coefficients=[1, 2])), {}, "coefficients = .* give it size 3"),
        (pv.Kalman(PRIOR, np.eye(2)), {}, "transition = .* give it size 3"),
        (pv.Viking(), {"every": "1d"}, "every = .* use a number"),
        (pv.Viking(), {"every": 1, "order_by": None}, "every = .* needs order_by"),
    ],
)
def test_settings_must_fit_the_columns(model, options, pattern):
    with pytest.raises(pl.exceptions.ComputeError, match=pattern):
        forecast(panel(), model, **options)


def test_feature_count():
    with pytest.raises(ValueError, match="at most 256"):
        pv.forecast("y", *map(str, range(257)))
    with pytest.raises(pl.exceptions.ComputeError, match="at most 256"):
        panel([2], 257).select(pv.forecast("y", pl.col("^x.*$")))
    with pytest.raises(pl.exceptions.ComputeError, match="give a feature"):
        panel().select(pv.forecast("y", intercept=False))
    assert forecast(panel([2], 256), pv.Viking(PRIOR, n_mc=1))["forecast"].null_count() == 0


def test_models_are_frozen_values():
    model = pv.Viking(pv.Prior(covariance=np.eye(2)), n_mc=np.int64(3))
    assert model == pv.Viking(pv.Prior(covariance=[[1, 0], [0, 1]]), n_mc=3)
    assert hash(model) == hash(dataclasses.replace(model))
    with pytest.raises(dataclasses.FrozenInstanceError):
        model.n_mc = 4


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's memory limits")
def test_oversized_settings_are_refused_under_a_memory_cap():
    code = """
import resource, polars_viking as pv
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**26,) * 2)
models = {"viking": pv.Viking()}
for build in (
    lambda: pv.Viking(n_mc=10**12),
    lambda: pv.SWVAKF(pv.Prior(), window=10**12),
    lambda: pv.Prior(covariance=[range(10**12)]),
    lambda: pv.forecast("y", horizon=10**12),
    lambda: pv.forecast("y", map(str, range(10**12))),
    lambda: pv.backtest(None, "y", models=models, order_by="t", horizons=range(1, 10**12)),
):
    try:
        build()
    except ValueError:
        print("refused")
"""
    assert run_python(code).split() == ["refused"] * 6
