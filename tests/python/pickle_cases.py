"""Objects that a user may have pickled, and a use of each that gives plain values."""

import io
import json
import math
import warnings
from collections.abc import Callable
from typing import NamedTuple
from unittest import mock

import polars as pl

import polars_viking as pv

FRAME = pl.DataFrame(
    {"id": key, "t": t, "x": math.cos(t), "y": math.sin(t) + key}
    for key in (1, 2)
    for t in range(16)
).cast({"id": pl.Int8})
PAST, FUTURE = FRAME.filter(pl.col("t") < 14), FRAME.filter(pl.col("t") >= 14)
SERIES = {"by": "id", "order_by": "t"}
KALMAN = pv.Kalman(pv.Prior(covariance=[2, 3]))


class Case(NamedTuple):
    make: Callable[[], object]
    use: Callable[[object], list]
    needs: str = "forecast"
    """A name that a release has if it could pickle this."""
    holds_polars: bool = False
    """Polars' own pickles last only as long as its version."""


def last_forecasts(model=None, *features):
    forecast = pv.forecast("y", "x", *features, model=model or pv.AutoViking(), **SERIES)
    return FRAME.select(forecast).unnest("viking")["forecast"].tail(3).to_list()


def trained(*features):
    forecaster = pv.Forecaster("y", *features, model=pv.AutoViking(), every=1, **SERIES)
    forecaster.update(PAST)
    forecaster.note = KALMAN
    return forecaster


def with_unread_expression():
    saved = trained(pl.col("x").abs().alias("size"))._store.to_bytes(
        json.dumps({"features": ['{"Alias": [{"Unheard": {"Column": "x"}}, "size"]}']})
    )
    with warnings.catch_warnings(action="ignore"):
        forecaster = pv.Forecaster.load(io.BytesIO(saved))
    forecaster.note = KALMAN
    return forecaster


def goes_on(forecaster):
    rows = FUTURE.with_columns(size=pl.col("x").abs())
    ahead = forecaster.predict(forecaster.future(2).join(rows, on=["id", "t"]).sort("id", "t"))
    return [
        *ahead["forecast"],
        *forecaster.update(rows)["forecast"],
        *forecaster.note.prior.covariance,
    ]


def backtest():
    result = pv.backtest(FRAME, "y", "x", models={"kalman": KALMAN}, horizons=[1, 2], **SERIES)
    assert result.forecasts.height
    return result


def reads(result):
    assert result.plot(2).to_dict()
    assert result.plot_diagnostics().to_dict()
    return [*result.scores("series")["crps"], *result.to_nixtla(2)["kalman"], len(result.unscored)]


def plugin_call():
    """What an expression holds, less the path of the library, which is another on each machine."""
    with mock.patch("polars_viking._expressions.register_plugin_function", dict):
        call = pv.forecast("y", "x", model=pv.Viking(n_mc=0), level=[80], **SERIES)
    return {name: value for name, value in call.items() if name != "plugin_path"}


def calls_plugin(call):
    forecast = pl.plugins.register_plugin_function(plugin_path=pv._native.__file__, **call)
    return FRAME.select(forecast).unnest("viking")["hi_80"].tail(3).to_list()


def names(items):
    return [item is getattr(pv, item.__name__) for item in items]


CASES = {
    "names": Case(lambda: [getattr(pv, name) for name in pv.__all__], names),
    "viking": Case(lambda: pv.Viking(n_mc=3, seed=5), last_forecasts),
    "auto_viking": Case(pv.AutoViking, last_forecasts),
    "kalman": Case(lambda: KALMAN, last_forecasts),
    "vbakf": Case(lambda: pv.VBAKF(pv.Prior(), forgetting=0.9), last_forecasts),
    "swvakf": Case(lambda: pv.SWVAKF(pv.Prior(), window=3), last_forecasts),
    "aggregate": Case(lambda: pv.Aggregate(), last_forecasts, "Aggregate"),
    "ensemble": Case(
        lambda: pv.AutoEnsemble([4]),
        lambda model: [
            last_forecasts(model) == last_forecasts(pv.AutoEnsemble([4])),
            model in {pv.AutoEnsemble([4])},
            repr(model) == repr(pv.AutoEnsemble([4])),
        ],
        "AutoEnsemble",
    ),
    "prior_of_columns": Case(
        lambda: pv.Prior(noise_variance=pl.col("x").exp()),
        lambda prior: last_forecasts(pv.Kalman(prior)),
        holds_polars=True,
    ),
    "fitted_prior": Case(
        lambda: pv.Kalman(pv.fit_variances(FRAME, "y", "x", **SERIES)),
        last_forecasts,
        holds_polars=True,
    ),
    "terms": Case(
        lambda: [pv.lag(1, 2), pv.season(4, harmonics=1), pv.trend()],
        lambda terms: last_forecasts(None, terms),
        "lag",
    ),
    "forecaster": Case(lambda: trained(pl.col("x").abs(), pv.lag(2)), goes_on, "lag"),
    "forecaster_with_a_function": Case(
        lambda: trained(pl.col("x").name.map(str.upper)), goes_on, "lag", holds_polars=True
    ),
    "forecaster_with_an_unread_expression": Case(
        with_unread_expression, goes_on, "lag", holds_polars=True
    ),
    "backtest": Case(backtest, reads, holds_polars=True),
    "expression": Case(plugin_call, calls_plugin, holds_polars=True),
}
