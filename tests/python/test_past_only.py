"""The lag of a column that is known only for the past is that column, shifted by hand."""

import io
import pickle

import polars as pl
import pytest
from polars import col
from support import assert_same_bits, every_model, panel

import polars_viking as pv

FRAME = panel([90, 70]).with_columns(x0=pl.when(col("t") % 9 != 5).then("x0"))
SERIES = {"by": "id", "order_by": "t", "every": 1}


def by_hand(column, steps):
    return column.forward_fill().shift(steps).over("id").alias(f"x0_lag_{steps}")


def forecasts(*features, frame=FRAME, **options):
    return frame.select(pv.forecast("y", *features, **SERIES, **options)).unnest("viking")


@every_model
def test_it_is_the_latest_known_value(model):
    ours = forecasts(pv.lag(2, 3, of="x0"), model=model, horizon=2)
    assert_same_bits(
        ours, forecasts([by_hand(col("x0"), k) for k in (2, 3)], model=model, horizon=2)
    )


def test_coefficients_are_named_and_the_column_may_also_be_a_feature():
    result = forecasts(pv.lag(1, of="x1"), "x1", pv.lag(7, of="x1"), extra="coefficients")
    assert result["coefficients"].struct.fields == ["x1_lag_1", "x1", "x1_lag_7", "intercept"]


@pytest.mark.parametrize("source", ["x0", col("x0").abs()], ids=["name", "expression"])
def test_it_is_saved_and_predicts_as_far_as_the_shortest_lag(source):
    term = pickle.loads(pickle.dumps(pv.lag(3, 5, of=source)))
    forecaster = pv.Forecaster("y", term, model=pv.AutoViking(), **SERIES)
    forecaster.update(FRAME.filter(col("t") < 60))
    forecaster.save(file := io.BytesIO())
    loaded = pv.Forecaster.load(io.BytesIO(file.getvalue()))

    unknown = FRAME.with_columns(pl.when(col("t") < 60).then(col("y", "x0")))
    ahead = forecasts(term, frame=unknown, model=pv.AutoViking()).filter(
        FRAME["t"].is_between(60, 62)
    )
    assert_same_bits(loaded.predict(3).drop("id", "t"), ahead)
    with pytest.raises(ValueError, match="lag"):
        loaded.predict(4)
    whole = forecasts(term, model=pv.AutoViking()).filter(FRAME["t"] >= 60)
    assert_same_bits(loaded.update(FRAME.filter(col("t") >= 60)).select(whole.columns), whole)


def test_it_reaches_backtests_and_fits():
    def scores(feature):
        models = {"auto": pv.AutoViking()}
        return pv.backtest(FRAME, "y", feature, models=models, horizons=[1, 2], **SERIES).scores()

    def fits(feature):
        return pv.fit_variances(FRAME, "y", feature, by="id", order_by="t")

    for use in (scores, fits):
        assert_same_bits(use(pv.lag(2, of="x0")), use(by_hand(col("x0"), 2)))


def test_slips_give_the_fix():
    with pytest.raises(ValueError, match="horizon"):
        forecasts(pv.lag(2, of="x0"), horizon=3)
    with pytest.raises(ValueError, match="name of one column"):
        pv.lag(1, of="^x.*$")
    with pytest.raises(TypeError, match="name of one column"):
        pv.lag(1, of=["x0", "x1"])
    with pytest.raises(ValueError, match="alias"):
        forecasts(pv.lag(1, of="x0"), pv.lag(2, of=col("x0").abs()))
