"""A Forecaster, a Backtest and a term print what they are."""

import pickle
from datetime import date, timedelta

import polars as pl
import pytest
from support import every_model, panel

import polars_viking as pv

FRAME = panel([30, 30, 30]).with_columns(pl.col("t").cast(pl.Date))


@pytest.mark.parametrize(
    ("term", "text"),
    [
        (pv.lag(range(1, 3), 7), "lag(1, 2, 7)"),
        (pv.lag(7, of="visits"), "lag(7, of='visits')"),
        (pv.season(7), "season(7)"),
        (pv.season(timedelta(7), 2), "season('7d', harmonics=2)"),
        (pv.trend(), "trend()"),
        (pv.holidays("US"), "holidays('US')"),
        (pv.holidays([date(2024, 1, 1), date(2030, 1, 1)]), "holidays(<2 dates, to 2030>)"),
    ],
)
def test_terms(term, text):
    assert repr(term) == text


def test_a_forecaster_before_and_after_saving():
    model = pv.AutoEnsemble(floor=0)
    forecaster = pv.Forecaster(
        "y", pv.lag(2), "x0", pv.trend(), model=model, by="id", order_by="t", every="1d", level=80
    )
    call = (
        "Forecaster('y', lag(2), 'x0', trend(), model=AutoEnsemble(floor=0.0), by=['id'], "
        "order_by='t', every='1d', level=[80])"
    )
    assert repr(forecaster) == f"{call}\nwith 0 series"
    forecaster.update(FRAME)
    assert repr(pickle.loads(pickle.dumps(forecaster))) == f"{call}\nwith 3 series"


@every_model
def test_a_forecaster_stays_short(model):
    text = repr(pv.Forecaster("y", [f"x{j}" for j in range(40)], model=model, order_by="t"))
    assert f"'x7', <32 more>, model={type(model).__name__}(" in text
    assert len(text) < 200


def test_a_backtest():
    models, start = {"auto": pv.AutoViking()}, date(1970, 1, 21)
    result = pv.backtest(FRAME, "y", models=models, by="id", order_by="t", start=start)
    assert repr(result) == (
        "Backtest(models=['auto', 'naive'], horizons=[1])\nof 'y', on 30 rows of 3 series"
    )
