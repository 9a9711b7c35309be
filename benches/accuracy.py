"""One-step accuracy on real data, against two rivals that are tuned for each series.

Each series is scored on its second half. The Kalman filter is fitted by statsmodels on the first
half; recursive least squares gets the forgetting factor that is best on the second. Ratios are to
that Kalman filter, as geometric means over series and then over panels.
"""

import numpy as np
import peers
import polars as pl
import real_panels
from harness import print_markdown
from peers import Array
from scipy import stats

import polars_viking as pv

HALF_LIVES = [5, 10, 20, 50, 100, 200, 500, None]


def score(y: Array, forecast: Array, variance: Array) -> tuple[float, float, float]:
    """RMSE, CRPS and 90% coverage."""
    error, deviation = (y - forecast)[len(y) // 2 :], np.sqrt(variance[len(y) // 2 :])
    z = error / deviation
    crps = deviation * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - np.pi**-0.5)
    return np.sqrt(np.mean(error**2)), crps.mean(), np.mean(np.abs(z) < stats.norm.isf(0.05))


def standardised(series: pl.DataFrame) -> pl.DataFrame:
    """In the units of the first half, which the rivals need and our models do not."""
    values = pl.exclude("id", "t")
    first_half = values.head(len(series) // 2)
    return series.with_columns((values - first_half.mean()) / first_half.std())


def least_squares_rmse(series: pl.DataFrame, features: list[str], x: Array, y: Array) -> float:
    errors = []
    for half_life in HALF_LIVES:
        fit = peers.recursive_least_squares(features, "coefficients", half_life=half_life)
        # polars_ols reports a row's coefficients after learning from it.
        coefficients = series.select(fit.shift()).to_series().struct.unnest().to_numpy()
        errors.append(score(y, np.sum(x * coefficients, axis=1), np.ones(len(y)))[0])
    return np.nanmin(errors)


def compare(raw: pl.DataFrame) -> dict[str, float]:
    series, half = standardised(raw), len(raw) // 2
    features = [name for name in series.columns if name not in ("id", "t", "y")]
    x, y = series.select(*features, one=1.0).to_numpy(), series["y"].to_numpy()
    parameters = peers.DriftingRegression(x[:half], y[:half]).fitted_parameters()
    kalman = peers.DriftingRegression(x, y).filter(parameters, return_ssm=True)
    rmse, crps, coverage = score(y, kalman.forecasts[0], kalman.forecasts_error_cov[0, 0])

    row = {}
    for model in (pv.AutoViking(), pv.Viking()):
        result = series.select(pv.forecast("y", features, model=model, by="id")).unnest("viking")
        ours, name = score(y, *result.to_numpy().T), type(model).__name__
        row |= {
            f"{name} RMSE": ours[0] / rmse,
            f"{name} CRPS": ours[1] / crps,
            f"{name} coverage": ours[2],
        }
    return row | {
        "RLS RMSE": least_squares_rmse(series, features, x, y) / rmse,
        "Kalman coverage": coverage,
    }


def average(rows: pl.DataFrame, name: str, series: int) -> pl.DataFrame:
    means = (
        pl.mean(column) if column.endswith("coverage") else pl.col(column).log().mean().exp()
        for column in rows.columns
    )
    return rows.select(pl.lit(name).alias("Panel"), pl.lit(series).alias("Series"), *means)


if __name__ == "__main__":
    panels = pl.concat(
        average(pl.DataFrame(map(compare, frame.partition_by("id"))), name, frame["id"].n_unique())
        for name, frame in real_panels.load().items()
    )
    overall = average(panels.drop("Panel", "Series"), "all", int(panels["Series"].sum()))
    print_markdown(pl.concat([panels, overall]))
