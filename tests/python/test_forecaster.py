"""Forecaster: batches, predictions and errors."""

import copy
import io
import math
import os
import pickle
import warnings
from datetime import date, datetime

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
    suited,
)

import polars_viking as pv

FRAME = panel([80, 50, 80, 9, 64], missing=0.15).with_columns(
    t=pl.col("t") * 2 + 20 * pl.col("id") + 6 * (pl.col("t") > 30), broken=pl.col("t") % 29 == 28
)
OPTIONS = {"by": "id", "order_by": "t", "breaks": "broken", "level": [80], "extra": EXTRAS}
PAST, FUTURE = FRAME.filter(pl.col("t") < 100), FRAME.filter(pl.col("t") >= 100)


def forecaster(model=MODELS["viking"], **options):
    return pv.Forecaster("y", cs.starts_with("x"), model=model, **suited(model, OPTIONS) | options)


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


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda f: pickle.loads(pickle.dumps(f))]
)
@pytest.mark.parametrize("feature", [pl.col("x0").abs(), pl.col("x0").name.map(str.upper)])
def test_copies_are_independent(clone, feature):
    original = pv.Forecaster("y", feature, by="id", order_by="t")
    original.update(PAST)
    original.notes = "mine"
    state, twin = original.state, clone(original)
    learned = twin.update(FUTURE)
    assert_same_bits(original.state, state)
    assert_same_bits(original.update(FUTURE), learned)
    assert twin.notes == "mine"


def reloaded(running):
    running.save(buffer := io.BytesIO())
    return pv.Forecaster.load(io.BytesIO(buffer.getvalue()))


@every_model
@pytest.mark.parametrize("skip_seen", [False, True])
def test_targets_may_come_days_late(model, skip_seen):
    frame = panel([45, 45]).with_columns(broken=pl.col("t").is_in([20, 22, 23, 36]))
    frame = frame.filter(~pl.col("t").is_in([21, 30]))
    late, whole, day = forecaster(model, every=1), forecaster(model, every=1), pl.col("t")
    expected = whole.update(frame)
    for today in range(0, 50, 2):
        known = pl.when(day <= today - 5).then("y")
        late.update(frame.filter(day.is_between(today - 4, today)).with_columns(known))
        since = today - (12 if skip_seen else 4)
        rows = frame.filter(day.is_between(since, today - 3))
        result, late = late.update(rows, skip_seen=skip_seen), reloaded(late)
        is_new = day >= today - 4
        assert_same_bits(result.filter(is_new), expected.filter(is_new, day <= today - 3))
        seen = result.filter(~is_new).select("forecast", "lo_80", "n_observed", "status")
        assert seen.null_count().row(0) == (len(seen),) * seen.width
    assert_same_bits(late.state, whole.state)


def test_a_break_stays_pending_when_an_earlier_target_comes():
    frame = panel([40]).with_columns(broken=pl.col("t") == 32)
    frame = frame.with_columns(pl.when(pl.col("t") != 32).then("y"))
    late, whole = forecaster(every=1), forecaster(every=1)
    late.update(frame[:33].with_columns(pl.when(pl.col("t") < 31).then("y")))
    late.update(frame[31])
    whole.update(frame[:33])
    assert_same_bits(late.state, whole.state)
    assert_same_bits(late.update(frame[33:]), whole.update(frame[33:]))


def test_without_every_seen_rows_are_all_passed_over():
    running, whole = forecaster(), forecaster()
    running.update(PAST)
    result = running.update(FRAME, skip_seen=True)
    assert_same_bits(
        result.filter(pl.col("t") >= 100), whole.update(FRAME).filter(pl.col("t") >= 100)
    )
    assert result.filter(pl.col("t") < 100)["status"].is_null().all()
    assert running.update(FRAME, skip_seen=True)["forecast"].is_null().all()
    assert_same_bits(running.state, whole.state)


@pytest.mark.parametrize(
    "feature",
    ["variance", pl.col("variance").abs().alias("v"), pl.sum_horizontal(cs.contains("ria"))],
)
def test_an_input_is_never_overwritten(feature):
    running, rows = (
        pv.Forecaster("y", feature, by="id", order_by="t"),
        PAST.rename({"x0": "variance"}),
    )
    for method in (running.update, running.predict):
        with pytest.raises(ValueError, match="'variance' is read by the model"):
            method(rows)
    assert running.state.is_empty()


def test_overwriting_another_column_gets_a_warning():
    running, rows = forecaster(), PAST.with_columns(lo_80=0)
    with warnings.catch_warnings(action="error"), pytest.raises(UserWarning):
        running.update(rows)
    for method in (running.predict, running.update):
        with pytest.warns(UserWarning, match="overwrite.*lo_80") as caught:
            method(rows)
        assert caught[0].filename == __file__


def test_features_are_matched_by_name():
    running = forecaster()
    running.update(PAST)
    swapped = FUTURE.select(reversed(FUTURE.columns))
    expected = running.predict(FUTURE)
    assert_same_bits(running.predict(swapped).select(expected.columns), expected)


def test_another_zone_means_the_same_instants():
    days = pl.datetime_range(
        datetime(2024, 3, 1), datetime(2024, 4, 9), time_zone="CET", eager=True
    )
    frame = panel([40]).with_columns(t=days, broken=False)
    running, whole = forecaster(every="1d"), forecaster(every="1d")
    running.update(frame[:20])
    result = running.update(frame[20:].with_columns(pl.col("t").dt.convert_time_zone("UTC")))
    assert_same_bits(result.drop("t"), whole.update(frame)[20:].drop("t"))
    assert_same_bits(running.state, whole.state)
    with pytest.raises(ValueError, match="earlier rows had datetimes with a time zone;"):
        running.predict(frame.with_columns(pl.col("t").dt.replace_time_zone(None)))


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="this system has no named pipes")
@pytest.mark.parametrize("name", ["pipe", "link"])
def test_saving_does_not_put_a_file_in_the_place_of_a_pipe(tmp_path, name):
    os.mkfifo(pipe := tmp_path / "pipe")
    (tmp_path / "link").symlink_to(pipe)
    with pytest.raises(OSError, match="pipe.*save to that stream"):
        pv.Forecaster("y", order_by="t").save(tmp_path / name)
    assert pipe.is_fifo()
    assert sorted(os.listdir(tmp_path)) == ["link", "pipe"]
