"""VB-AKF and SWVAKF, against transcriptions of their equations."""

import pytest
from oracles import rivals
from support import TRANSITION, arrays, assert_close, forecast, panel

import polars_viking as pv

PRIOR = pv.Prior([0.5, -0.2, 0.0], [1.0, 2.0, 0.5], noise_variance=0.8, drift_variance=0.2)


@pytest.mark.parametrize("transition", [None, TRANSITION])
@pytest.mark.parametrize("n_iter", [1, 3])
def test_vbakf(transition, n_iter):
    frame, model = panel([100]), pv.VBAKF(PRIOR, 0.9, n_iter, transition)
    assert_close(forecast(frame, model).to_numpy().T, rivals.vbakf(*arrays(frame), model))


@pytest.mark.parametrize("transition", [None, TRANSITION])
@pytest.mark.parametrize("drift", ["full", "diagonal", "scalar"])
@pytest.mark.parametrize("window", [1, 5, 20])
def test_swvakf(transition, drift, window):
    frame, model = panel([60]), pv.SWVAKF(PRIOR, window, 0.95, 0.9, drift, transition)
    assert_close(forecast(frame, model).to_numpy().T, rivals.swvakf(*arrays(frame), model))
