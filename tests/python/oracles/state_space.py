"""statsmodels' Kalman filter and smoother, set up as one of our models."""

import numpy as np
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

from oracles.viking import as_matrix


def smooth(x, y, model, noise=None, drifts=None):
    """`noise` and `drifts` are variances row by row, in place of the prior's."""
    (n, d), prior = x.shape, model.prior
    K = as_matrix(1.0 if model.transition is None else model.transition, d)
    Q = [as_matrix(prior.drift_variance, d)] * n if drifts is None else list(map(np.diag, drifts))
    system = KalmanSmoother(k_endog=1, k_states=d, k_posdef=d, tolerance=0)
    system.bind(np.array(y, dtype=float)[:, None])
    system["design"], system["transition"], system["selection"] = x.T[None].copy(), K, np.eye(d)
    system["obs_cov"] = [[prior.noise_variance]] if noise is None else noise[None, None].copy()
    # Their state noise leaves a row, where ours enters it.
    system["state_cov"] = np.stack([*Q[1:], Q[-1]], axis=-1)
    mean, covariance = np.broadcast_to(prior.coefficients, d), as_matrix(prior.covariance, d)
    system.initialize_known(K @ mean, K @ covariance @ K.T + Q[0])
    return system.smooth()


def ahead(x, y, model, horizon, **variances):
    """Each row's mean and variance, with its last `horizon` targets hidden."""
    moments = []
    for t in range(len(y)):
        result = smooth(
            x, np.where(np.arange(len(y)) <= t - horizon, y, np.nan), model, **variances
        )
        moments.append((result.forecasts[0, t], result.forecasts_error_cov[0, 0, t]))
    return np.array(moments).T
