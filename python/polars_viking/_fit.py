"""Constant variances, fitted to each series' history."""

import json
from typing import Literal

import polars as pl

from polars_viking import _native
from polars_viking._basics import checks
from polars_viking._basics.progress import Progress
from polars_viking._input.columns import Column, Columns, Feature, Keys, evaluate
from polars_viking._input.frames import Frame, read_table, refuse_clashes
from polars_viking._settings.models import Naive
from polars_viking._settings.options import encode_options
from polars_viking._settings.prior import FIT_COLUMNS


def fit_variances(
    frame: Frame,
    target: Column,
    *features: Feature,
    by: Keys = None,
    order_by: Column | None = None,
    intercept: bool = True,
    method: Literal["likelihood", "em"] = "likelihood",
) -> pl.DataFrame:
    """Find each series' constant noise variance and diagonal drift, by maximum likelihood or EM.

    The result has one row per series, and can be a model's `prior`. Its columns are the keys,
    `noise_variance`, `drift_variances`, `log_likelihood`, `converged`, `n_observed`, and the vague
    start that the fit assumed: `coefficients` and `coefficient_variances`. A series with fewer
    than two targets more than it has coefficients gets nulls.

    Examples
    --------
    >>> import polars as pl
    >>> import polars_viking as pv
    >>> history = pl.DataFrame({"sales": [9.0, 11.0] * 50})
    >>> fits = pv.fit_variances(history, "sales")
    >>> round(fits["noise_variance"].item(), 2)
    1.01
    >>> model = pv.Kalman(fits)
    """
    chosen = json.dumps(checks.choice("method", method, ("likelihood", "em")))
    options = encode_options(Naive(), intercept)
    columns = Columns.parse(target, features, by, order_by)
    rows = read_table(frame, columns)
    packed, keys = columns.evaluate(rows), evaluate(rows, columns.by)
    refuse_clashes([key.name for key in keys], list(FIT_COLUMNS))
    with Progress("fit_variances", len(packed)) as progress:
        fits = _native.fit_variances(packed, options, chosen, progress).struct.unnest()
    return pl.DataFrame([*(key.gather(fits["row"]) for key in keys), *fits.drop("row")])
