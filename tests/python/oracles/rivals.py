"""VB-AKF and SWVAKF, transcribed from their equations. Each returns forecasts and variances."""

import numpy as np

from oracles.viking import as_matrix


def start(model, d):
    prior, K = model.prior, as_matrix(1.0 if model.transition is None else model.transition, d)
    theta, P = np.broadcast_to(prior.coefficients, d), as_matrix(prior.covariance, d)
    return K, theta, P, as_matrix(prior.drift_variance, d)


def update(theta, P, x, y, noise):
    gain = P @ x / (x @ P @ x + noise)
    return theta + gain * (y - x @ theta), P - np.outer(gain, x @ P)


def vbakf(x, y, model):
    K, theta, P, Q = start(model, x.shape[1])
    alpha = 1 / model.prior.noise_uncertainty
    beta, rows = alpha * model.prior.noise_variance, []
    for x_t, y_t in zip(x, y, strict=True):
        theta_0, P_0 = K @ theta, K @ P @ K.T + Q
        rows.append((x_t @ theta_0, x_t @ P_0 @ x_t + beta / alpha))
        alpha, beta_0 = model.forgetting * alpha + 0.5, model.forgetting * beta
        beta = beta_0
        for _ in range(model.n_iter):
            theta, P = update(theta_0, P_0, x_t, y_t, beta / alpha)
            beta = beta_0 + ((y_t - x_t @ theta) ** 2 + x_t @ P @ x_t) / 2
    return np.array(rows).T


def swvakf(x, y, model):
    d = x.shape[1]
    K, theta, P, Q = start(model, d)
    noise = model.prior.noise_variance
    nu_noise, nu_Q = 2 / model.prior.noise_uncertainty, 2 / model.prior.drift_uncertainty
    psi_noise, psi_Q, filtered, rows = nu_noise * noise, nu_Q * Q, [], []
    for t, (x_t, y_t) in enumerate(zip(x, y, strict=True)):
        theta, P = K @ theta, K @ P @ K.T + Q
        rows.append((x_t @ theta, x_t @ P @ x_t + noise))
        theta, P = update(theta, P, x_t, y_t, noise)
        filtered.append((theta, P))

        M, (mean, cover) = min(model.window, t), filtered[t]
        A, B = np.zeros((d, d)), (y_t - x_t @ mean) ** 2 + x_t @ cover @ x_t
        for j in range(t - 1, t - 1 - M, -1):
            (theta_j, P_j), later_mean, later_cover = filtered[j], mean, cover
            predicted = K @ P_j @ K.T + Q
            G = P_j @ K.T @ np.linalg.inv(predicted)
            mean = theta_j + G @ (later_mean - K @ theta_j)
            cover = P_j + G @ (later_cover - predicted) @ G.T
            jump, cross = later_mean - K @ mean, K @ G @ later_cover
            A += np.outer(jump, jump) + later_cover + K @ cover @ K.T - cross - cross.T
            B += (y[j] - x[j] @ mean) ** 2 + x[j] @ cover @ x[j]

        nu_Q, psi_Q = model.drift_forgetting * nu_Q + M, model.drift_forgetting * psi_Q + A
        nu_noise = model.noise_forgetting * nu_noise + M + 1
        psi_noise = model.noise_forgetting * psi_noise + B
        Q, noise = psi_Q / nu_Q, psi_noise / nu_noise
        if model.drift != "full":
            Q = np.eye(d) * (np.diag(Q) if model.drift == "diagonal" else np.trace(Q) / d)
    return np.array(rows).T
