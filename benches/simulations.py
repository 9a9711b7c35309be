"""The simulated data of the paper's section V, with one series per run."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

Array = NDArray[np.float64]

RUNS = 100
ROWS = 1000
DRIFTING = np.array([0, 0, 1, 1, 1.0])
CONTRACTION = 0.9

RESONATOR_ROWS = 3000
RESONATOR_DRIFT = np.array([0.01, 0, 0.0001])
_OMEGA, _STEP = 0.05, 0.1
_COS, _SIN = np.cos(_OMEGA * _STEP), np.sin(_OMEGA * _STEP)
RESONATOR_TRANSITION = np.array([[1, 0, 0], [0, _COS, _SIN / _OMEGA], [0, -_OMEGA * _SIN, _COS]])


def resonator(seed: int = 0) -> pl.DataFrame:
    """The paper gives no length or variance path. Here σ² is 0.2, and 0.8 in the middle third."""
    random, t = np.random.default_rng(seed), np.arange(RESONATOR_ROWS)
    noise = np.where(t // 1000 == 1, 0.8, 0.2)
    states = _walk(random, RESONATOR_TRANSITION, np.tile(RESONATOR_DRIFT, (len(t), 1)))
    return _observe(random, np.broadcast_to([1.0, 1.0, 0.0], states.shape), states, noise)


def regression(is_iid: bool, is_well_specified: bool, seed: int = 0) -> pl.DataFrame:
    """Sections V-B and V-C. `noise` and `drift` hold the true variances."""
    random, wave = np.random.default_rng(seed), np.cos(4 * np.pi * np.arange(1, ROWS + 1) / ROWS)
    drift, x = 0.25 + 0.2 * wave, random.random((ROWS, RUNS, 5))
    for t in range(1, 0 if is_iid else ROWS):
        z = x[t - 1] + np.sqrt(1e-3) * random.normal(size=(RUNS, 5))
        x[t] = np.where((z >= 0) & (z <= 1), z, np.ceil(z) - z)
    x[..., -1] = 1
    if is_well_specified:
        states = _walk(random, np.eye(5), np.outer(drift, DRIFTING))
    else:
        both = [_walk(random, CONTRACTION * np.eye(5), np.outer(drift, DRIFTING)) for _ in "ab"]
        states = np.where(random.random((ROWS, RUNS, 1)) < 0.5, *both)
    return _observe(random, x, states, 1 + 0.1 * wave).with_columns(drift=np.tile(drift, RUNS))


def _walk(random: np.random.Generator, transition: Array, drifts: Array) -> Array:
    state, states = random.normal(size=(RUNS, len(transition))), []
    for drift in drifts:
        state = state @ transition.T + np.sqrt(drift) * random.normal(size=state.shape)
        states.append(state)
    return np.array(states)


def _observe(random: np.random.Generator, x: Array, states: Array, noise: Array) -> pl.DataFrame:
    y = np.sum(x * states, axis=-1) + np.sqrt(noise)[:, None] * random.normal(size=x.shape[:2])
    run, t = np.divmod(np.arange(y.size), len(y))
    features = {f"x{j}": x[..., j].T.ravel() for j in range(x.shape[-1])}
    return pl.DataFrame({"id": run, "t": t, "y": y.T.ravel(), "noise": noise[t]} | features)
