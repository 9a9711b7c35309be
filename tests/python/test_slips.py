"""Likely slips get one warning, at the caller's line, from every entry point that can know."""

import warnings

import numpy as np
import polars as pl
import polars.selectors as cs
import pytest
from polars import col as c
from support import panel

import polars_viking as pv

FRAME = panel([30, 30]).with_columns(id=pl.format("shop {}", "id"), region=pl.lit("north"))
MODELS = {"auto": pv.AutoViking(), "viking": pv.Viking()}


def expression(frame, *features, **options):
    pv.forecast("y", *features, order_by="t", **options)


def smooth(frame, *features, **options):
    pv.smooth("y", *features, model=pv.Viking(), order_by="t", **options)


def backtest(frame, *features, **options):
    pv.backtest(frame, "y", *features, models=MODELS, order_by="t", horizons=[1, 2], **options)


def fit(frame, *features, **options):
    pv.fit_variances(frame, "y", *features, order_by="t", **options)


def batches(frame, *features, **options):
    forecaster = pv.Forecaster("y", *features, order_by="t", **options)
    forecaster.update(frame.filter(c("t") < 10))
    forecaster.update(frame.filter(c("t").is_between(10, 19)))
    forecaster.predict(frame.filter(c("t") >= 20))


def warnings_of(entry, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        entry(*arguments, **{"by": "id"} | options)
    assert all(w.category is UserWarning and w.filename == __file__ for w in caught)
    return [str(w.message) for w in caught]


@pytest.mark.parametrize("entry", [expression, smooth, backtest, fit, batches])
def test_sound_input_gets_none(entry):
    assert warnings_of(entry, FRAME, cs.starts_with("x"), c("y").shift(2).over("id")) == []


@pytest.mark.parametrize("entry", [expression, backtest, batches])
def test_level_as_a_fraction(entry):
    (message,) = warnings_of(entry, FRAME, level=[0.8, 0.95])
    assert "level=80" in message


@pytest.mark.parametrize("entry", [backtest, fit, batches])
@pytest.mark.parametrize("selector", [cs.starts_with("X"), "^X.*$", cs.boolean().cast(pl.Int8)])
def test_selector_that_matches_nothing(entry, selector):
    (message,) = warnings_of(entry, FRAME, "x0", selector)
    assert "matches no column" in message


@pytest.mark.parametrize("entry", [expression, smooth, backtest, fit, batches])
def test_shift_that_ignores_by(entry):
    (message,) = warnings_of(entry, FRAME, c("x0").shift(), c("x1").shift())
    assert "pv.lag" in message


@pytest.mark.parametrize(
    ("feature", "is_slip"),
    [
        (c("x0").shift(1, fill_value=0).log1p(), True),
        (c("x0").diff(), True),
        (c("x0").pct_change(), True),
        (c("x0").rolling_mean(3), True),
        (c("x0").rolling_mean_by("t", "3i"), True),
        (c("x0").mean().rolling("t", period="3i"), True),
        (c("x0").ewm_mean(span=3), True),
        (c("x0").cum_sum(), True),
        (c("x0").cumulative_eval(pl.element().mean()), True),
        (np.log(c("x0").shift()), True),
        (c("x0").shift().map_batches(abs), True),
        (c("x0").forward_fill(), True),
        (c("x0").interpolate(), True),
        (cs.starts_with("x").shift(), True),
        (c("x0").shift().over("region"), True),
        (c("x0").shift().over("id", "region") - c("x0").shift(), True),
        (c("x0").shift().rolling_mean(3).over("region", "id", order_by="t"), False),
        (c("x0").shift().over(cs.string()), False),
        (c("x0").fill_null(strategy="zero"), False),
        (c("Shift").alias("Diff") + 1, False),
        (pl.concat_list("x0", "x1").list.eval(pl.element().cum_sum()).list.last(), False),
        (c("x0").map_batches(abs), False),
        (c("id").str.contains(".shift("), False),
    ],
    ids=lambda value: str(value)[:40],
)
def test_which_expressions_cross_series(feature, is_slip):
    assert len(warnings_of(expression, FRAME, feature, by=["region", "id"])) == is_slip
    assert warnings_of(expression, FRAME, feature, by=None) == []


@pytest.mark.parametrize("entry", [backtest, fit, batches])
@pytest.mark.parametrize("dtype", [pl.String, pl.Categorical])
@pytest.mark.parametrize(
    "keys", [("North", "north"), ("Orl\u00e9ans", "Orle\u0301ans"), ("a b", "a\u00a0b")]
)
def test_keys_that_look_the_same(entry, dtype, keys):
    frame = FRAME.with_columns(c("id").replace(["shop 0", "shop 1"], keys).cast(dtype))
    (message,) = warnings_of(entry, frame, by=["region", "id"])
    assert all(ascii(key) in message for key in keys)


def test_a_key_is_compared_with_those_of_saved_state(tmp_path):
    forecaster = pv.Forecaster("y", by="id", order_by="t")
    forecaster.update(FRAME.filter(c("t") < 20))
    forecaster.save(tmp_path / "state")
    later = FRAME.filter(c("t") >= 20).with_columns(c("id").str.to_uppercase())
    with pytest.warns(UserWarning, match="'shop 0' and 'SHOP 0'"):
        pv.Forecaster.load(tmp_path / "state").update(later)


def test_the_search_for_slips_serialises_nothing(monkeypatch):
    """That would walk every byte of a literal, and need cloudpickle for a NumPy function."""
    monkeypatch.delattr(type(c("x0").meta), "serialize")
    feature = np.log(c("x0").shift()) + pl.lit(pl.int_range(1_000_000, eager=True))
    assert len(warnings_of(expression, FRAME, feature)) == 1
