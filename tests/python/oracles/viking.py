"""The paper's Algorithm 1, transcribed with dense matrices and no care for speed."""

import math

import numpy as np
from numpy.linalg import cholesky, inv
from scipy import integrate


def phi(b):
    return np.log1p(np.maximum(b, 0))


def mean_phi(mean, variance):
    deviation = np.sqrt(variance)

    def weighted(z):
        return phi(mean + deviation * z) * math.exp(-z * z / 2) / math.sqrt(math.tau)

    return integrate.quad(weighted, max(-10, -mean / deviation), 10, epsabs=0, epsrel=1e-12)[0]


def run(x, y, model, normals=None):
    """What is known before each row. `normals(count)` gives the next standard normal draws."""
    d, prior, scalar = x.shape[1], model.prior, model.drift == "scalar"
    latents, eye = 1 if scalar else d, np.eye(d)
    K = as_matrix(1.0 if model.transition is None else model.transition, d)
    theta, P = np.broadcast_to(prior.coefficients, d), as_matrix(prior.covariance, d)
    a, s = np.log(prior.noise_variance), prior.noise_uncertainty * model.learn_noise
    b = np.expm1(np.broadcast_to(prior.drift_variance, latents))
    Sigma = as_matrix(prior.drift_uncertainty, latents)
    rho_a = model.rho_a * model.learn_noise

    def f(b):
        return eye * phi(b)

    rows = []
    for x_t, y_t in zip(x, y, strict=True):
        theta_0, KPK, a_0, s_0, b_0 = K @ theta, K @ P @ K.T, a, s, b
        s, Sigma = s_0 + rho_a, Sigma + model.rho_b * np.eye(latents)
        mean_f = eye * list(map(mean_phi, b, np.diag(Sigma))) if model.learn_drift else f(b)
        rows.append(
            {
                "forecast": x_t @ theta_0,
                "variance": x_t @ (KPK + mean_f) @ x_t + np.exp(a + s / 2),
                "coefficients": theta_0,
                "coefficient_variances": np.diag(KPK + f(b)),
                "drift_variances": np.diag(f(b)),
                "noise_variance": np.exp(a),
            }
        )
        if np.isnan(y_t):
            theta, P = theta_0, KPK + f(b)
            continue

        Sigma_0 = Sigma
        for _ in range(model.n_iter):
            if not model.learn_drift:
                A_inverse = KPK + f(b)
            elif model.n_mc:
                z = normals(model.n_mc * latents).reshape(model.n_mc, latents)
                A_inverse = inv(np.mean([inv(KPK + f(b + cholesky(Sigma) @ v)) for v in z], axis=0))
            else:
                A_inverse = inv(expand(inv(KPK + f(b)), np.broadcast_to(b, d), Sigma))
            noise = np.exp(a - s / 2)
            P = A_inverse - np.outer(A_inverse @ x_t, A_inverse @ x_t) / (
                x_t @ A_inverse @ x_t + noise
            )
            theta = theta_0 + P @ x_t / noise * (y_t - x_t @ theta_0)
            if model.learn_noise:
                squared = (y_t - theta @ x_t) ** 2 + x_t @ P @ x_t
                s = 1 / (1 / (s_0 + rho_a) + squared * np.exp(-a) / 2)
                ratio, M = squared * np.exp(-a_0 + s / 2), 3 * s_0
                a = a_0 + np.clip(
                    (ratio - 1) / (1 / (s_0 + rho_a) + ratio * np.exp(M) / 2) / 2, -M, M
                )
            if model.learn_drift:
                B = P + np.outer(theta - theta_0, theta - theta_0)
                gradient, H = derivatives(inv(KPK + f(b_0)), B, b_0, scalar)
                Sigma = inv(inv(Sigma_0) + H / 2)
                b = np.maximum(b_0 - Sigma @ gradient / 2, 0)
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def expand(C_inverse, b, Sigma):
    first, second = 1 / (1 + b), -1 / (1 + b) ** 2
    bend = C_inverse @ np.diag(second * np.diag(Sigma)) @ C_inverse
    spread = C_inverse @ (C_inverse * np.outer(first, first) * Sigma) @ C_inverse
    return C_inverse - bend / 2 + spread


def derivatives(C_inverse, B, b, scalar):
    first, second, M = 1 / (1 + b), -1 / (1 + b) ** 2, C_inverse @ B @ C_inverse
    if scalar:
        H = -np.trace(M) * second + 2 * np.trace(C_inverse @ M) * first**2
        return np.trace(C_inverse - M) * first, H[None]
    H = -np.diag(np.diag(M) * second) + 2 * M * C_inverse * np.outer(first, first)
    return np.diag(C_inverse - M) * first, H


def as_matrix(values, size):
    values = np.asarray(values, dtype=float)
    return values if values.ndim == 2 else np.eye(size) * values
