"""Viking with a prior is the paper's Algorithm 1."""

import json
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
import viking_kalman
from oracles import draws, state_space, viking
from support import EXTRAS, ROOT, TRANSITION, arrays, assert_close, forecast, numbers, panel

import polars_viking as pv

PRIOR = pv.Prior([0.5, -0.2, 0.0], [1.0, 2.0, 0.5], 0.8, [0.1, 0.3, 0.0])
BASE = pv.Viking(PRIOR, seed=5)
SETTINGS = {
    "defaults": BASE,
    "transition": replace(BASE, transition=TRANSITION),
    "scalar": replace(BASE, prior=pv.Prior(), drift="scalar", transition=0.9, n_mc=5),
    "scalar_expansion": replace(
        BASE, prior=pv.Prior(drift_uncertainty=1e-3), drift="scalar", n_mc=0, rho_b=1e-5
    ),
    "expansion": replace(BASE, prior=replace(PRIOR, drift_uncertainty=1e-3), n_mc=0, rho_b=1e-5),
    "many_draws": replace(BASE, n_mc=20, n_iter=3),
    "known_noise": replace(BASE, learn_noise=False, n_iter=1),
    "known_drift": replace(BASE, learn_drift=False, transition=TRANSITION),
    "correlated": replace(BASE, prior=replace(PRIOR, drift_uncertainty=0.05 + 0.05 * np.eye(3))),
}


def assert_matches_paper(frame, model):
    ours = forecast(frame, model, extra=EXTRAS)
    expected = viking.run(*arrays(frame), model, draws.normals(model.seed, '[{"integer":0}]'))
    for name, values in expected.items():
        assert_close(ours[name], values)


@pytest.mark.parametrize("model", SETTINGS.values(), ids=SETTINGS)
def test_matches_a_transcription_of_the_paper(model):
    assert_matches_paper(panel([25], missing=0.2), model)


@pytest.mark.parametrize("features", [0, 1, 3, 4, 5, 9, 65])
def test_matches_the_paper_at_every_width(features):
    assert_matches_paper(panel([6], features), pv.Viking(pv.Prior(), transition=0.9))


@pytest.mark.parametrize("drift", [0.0, 1e-9, 1e-3, 0.1, 2.0, 12.0])
@pytest.mark.parametrize("uncertainty", [1e-12, 1e-6, 1e-2, 1.0, 1e3])
def test_variance_has_the_exact_mean_of_the_drift(drift, uncertainty):
    prior = pv.Prior(0, 0, 1e-200, drift, 0, uncertainty)
    ours = forecast(panel([1], features=0), pv.Viking(prior, rho_b=0))["variance"].item()
    assert ours == pytest.approx(viking.mean_phi(np.expm1(drift), uncertainty), rel=1e-8, abs=0)


def test_expansion_matches_viking_kalman():
    frame, b = panel([150]), np.array([0.2, 0.3, 0.4])
    theirs = viking_kalman.viking(
        *arrays(frame),
        np.zeros(3),
        np.eye(3),
        0.0,
        0.1,
        b,
        1e-3 * np.eye(3),
        mc=0,
        rho_a=1e-4,
        rho_b=1e-5,
    )
    # The port departs from R by about 1e-9 a row, mostly on Σ's diagonal. Hence ρ_b and `atol`.
    prior = pv.Prior(drift_variance=np.log1p(b), drift_uncertainty=1e-3)
    ours = forecast(frame, pv.Viking(prior, n_mc=0, rho_a=1e-4, rho_b=1e-5 + 1e-9), extra=EXTRAS)
    np.testing.assert_allclose(numbers(ours["coefficients"]), theirs["theta_arr"], atol=3e-7)
    np.testing.assert_allclose(ours["noise_variance"], np.exp(theirs["hata_arr"]), atol=3e-7)


def test_learning_nothing_is_the_kalman_filter():
    frame, drift = panel([80], missing=0.2), 0.02 + np.diag([0.1, 0.0, 1000.0])
    prior = replace(PRIOR, drift_variance=drift)
    model = pv.Viking(prior, learn_noise=False, learn_drift=False, transition=TRANSITION)
    ours, theirs = forecast(frame, model), state_space.smooth(*arrays(frame), model)
    assert_close(ours["forecast"], theirs.forecasts[0])
    assert_close(ours["variance"], theirs.forecasts_error_cov[0, 0])


def test_a_drift_too_large_for_its_latent_variable_is_kept():
    frame, prior = panel([40], features=0), pv.Prior(noise_variance=15099, drift_variance=1469)
    ours = forecast(frame, pv.Viking(prior, learn_noise=False))
    assert_close(ours["variance"], forecast(frame, pv.Kalman(prior))["variance"].to_numpy())


def test_matches_the_r_package_where_nothing_is_drawn():
    path = ROOT.parent / "shared/reference/diagonal_expansion.json"
    if not path.exists():
        pytest.skip("the R package's reference runs are absent")
    run = json.loads(path.read_text())
    start, x = run["start"], np.array(run["x"])
    prior = pv.Prior(
        start["theta"],
        start["P"],
        np.exp(start["a"]),
        np.log1p(start["b"]),
        start["s"],
        start["Sigma"],
    )
    frame = pl.DataFrame({"y": run["y"], "x0": x[:, 0], "x1": x[:, 1]})
    ours = forecast(
        frame, pv.Viking(prior, **run["settings"]), by=None, order_by=None, extra=EXTRAS
    )
    assert_close(ours["coefficients"], run["before_each_row"]["K_theta"])
