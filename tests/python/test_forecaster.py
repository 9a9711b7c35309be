"""Forecaster: batches, predictions and errors."""

import math
from datetime import date

import polars as pl
import polars.selectors as cs
import pytest
from support import (
    EXTRAS,
    MODELS,
    assert_close,
    assert_same_bits,
    every_model,
    forecast,
    numbers,
    panel,
)

import polars_viking as pv

FRAME = panel([80, 50, 80, 9, 64], missing=0.15).with_columns(
    t=pl.col("t") * 2 + 20 * pl.col("id") + 6 * (pl.col("t") > 30), broken=pl.col("t") % 29 == 28
)
OPTIONS = {"by": "id", "order_by": "t", "breaks": "broken", "level": [80], "extra": EXTRAS}
PAST, FUTURE = FRAME.filter(pl.col("t") < 100), FRAME.filter(pl.col("t") >= 100)


def forecaster(model=MODELS["viking"], **options):
    return pv.Forecaster("y", cs.starts_with("x"), model=model, **OPTIONS | options)


@every_model
@pytest.mark.parametrize("every", [None, 2])
def test_any_cut_gives_the_bits_of_one_forecast(model, every, tmp_path):
    running, parts = forecaster(model, every=every), []
    for start, end in zip([0, 1, 2, 2, 57, 58, 110], [1, 2, 2, 57, 58, 110, 999], strict=True):
        running.save(tmp_path / "state.parquet")
        running = pv.Forecaster.load(tmp_path / "state.parquet")
        parts.append(
            running.update(FRAME.filter(pl.col("t").is_between(start, end, "left")).reverse())
        )
    expected = FRAME.hstack(forecast(FRAME, model, every=every, **OPTIONS))
    assert_same_bits(pl.concat(parts).sort("id", "t"), expected)


def test_row_variances_and_fitted_priors_survive_saving(tmp_path):
    by_row = pv.Prior(noise_variance=1 + pl.col("x0").abs(), drift_variance=pl.col("x1") ** 2)
    fitted = pv.fit_variances(FRAME, "y", "x0", "x1", by="id", order_by="t")
    for model in (pv.Kalman(by_row), pv.Kalman(fitted)):
        running = forecaster(model)
        running.update(PAST)
        running.save(tmp_path / "state.parquet")
        ours = pv.Forecaster.load(tmp_path / "state.parquet").update(FUTURE)
        assert_same_bits(
            ours, FRAME.hstack(forecast(FRAME, model, **OPTIONS)).filter(pl.col("t") >= 100)
        )


@every_model
def test_predict_looks_ahead_and_changes_nothing(model):
    running = forecaster(model)
    running.update(PAST)
    state, predicted = running.state, running.predict(FUTURE.drop("y"))
    hidden = FRAME.with_columns(pl.when(pl.col("t") < 100).then("y"))
    expected = FRAME.hstack(forecast(hidden, model, **OPTIONS)).filter(pl.col("t") >= 100)
    assert_same_bits(predicted, expected.drop("y"))
    assert_same_bits(running.predict(FUTURE), expected)
    assert_same_bits(running.state, state)


def test_state_is_one_readable_row_per_series():
    frame = FRAME.with_columns(pl.col("t").cast(pl.Date), pl.col("id").cast(pl.UInt8))
    running = forecaster()
    assert running.state.is_empty()
    running.update(frame)
    expected = frame.group_by("id", maintain_order=True).agg(
        pl.max("t"), n_observed=pl.count("y").cast(pl.Int64)
    )
    assert_same_bits(running.state.select(expected.columns), expected)
    following = running.predict(expected.with_columns(t=date(2000, 1, 1), x0=0, x1=0, broken=False))
    assert_close(running.state["coefficients"], numbers(following["coefficients"]))


@pytest.mark.parametrize(
    ("spoil", "pattern"),
    [
        (
            lambda rows: pl.concat([rows, PAST.tail(1)]),
            "series id=4 has a row at t=98, which is not after",
        ),
        (lambda rows: pl.concat([rows, rows.tail(1)]), "repeated time"),
        (lambda rows: rows.with_columns(x2=1.0), r"features = .*x2.* has learned with"),
        (lambda rows: rows.drop("x1"), "features = .* has learned with"),
        (lambda rows: rows.cast({"id": pl.String}), '"id" has dtype String'),
        (lambda rows: rows.cast({"t": pl.Date}), '"t" has dtype Date'),
        (
            lambda rows: rows.with_columns(y=pl.when(id=4).then(math.inf).otherwise("y")),
            "inf in column",
        ),
    ],
)
def test_a_failed_update_changes_nothing(spoil, pattern):
    failed, clean = forecaster(), forecaster()
    assert_same_bits(failed.update(PAST), clean.update(PAST))
    with pytest.raises(ValueError, match=pattern):
        failed.update(spoil(FUTURE))
    assert_same_bits(failed.state, clean.state)
    assert_same_bits(failed.update(FUTURE), clean.update(FUTURE))


def test_key_and_time_types_may_widen():
    running = forecaster()
    running.update(PAST.cast({"id": pl.Int8, "t": pl.UInt16}))
    expected = FRAME.hstack(forecast(FRAME, pv.Viking(), **OPTIONS)).filter(pl.col("t") >= 100)
    assert_same_bits(running.update(FUTURE), expected)


@pytest.mark.parametrize(
    "convert",
    [
        pl.DataFrame.lazy,
        pl.DataFrame.to_pandas,
        pl.DataFrame.to_arrow,
        lambda f: f.to_pandas().set_index("id"),
    ],
)
def test_other_tables(convert):
    assert_same_bits(forecaster().update(convert(FRAME)), forecaster().update(FRAME))
