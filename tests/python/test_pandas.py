"""pandas frames give the results of the same table in Polars."""

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from support import assert_same_bits, panel

import polars_viking as pv

MONTHS = pd.date_range("2020-01-01", periods=30, freq="MS")
VALUES = panel([30]).select("y", "x0").to_pandas()
PLAIN = VALUES.assign(t=MONTHS)


def scores(frame, time="t", **options):
    options = {"models": {"auto": pv.AutoViking()}, "every": "1mo", "start": "2021-01-01"} | options
    return pv.backtest(frame, "y", "x0", order_by=time, **options).scores()


@pytest.mark.parametrize(
    ("frame", "time"),
    [
        (PLAIN.set_index("t"), "t"),
        (PLAIN.set_index("t", drop=False), "t"),
        (PLAIN.set_index("t").to_period("M"), "t"),
        (VALUES.assign(t=MONTHS.to_period("M")), "t"),
        (VALUES.set_index(MONTHS), "index"),
        (VALUES.set_index(MONTHS.to_period("M")), "index"),
        (VALUES.set_index([pd.Index(["a"] * 30), MONTHS]), "level_1"),
        (PLAIN.astype({"x0": "Sparse[float]"}), "t"),
    ],
)
def test_times_and_indexes(frame, time):
    before = frame.copy()
    assert_same_bits(scores(frame, time), scores(pl.from_pandas(PLAIN)))
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize(
    "values", [[0, "a", None], ["a", 1.5, True], [10**30, 1, 2], [1j, 2j, 3j], [object(), [1], {}]]
)
def test_an_unused_column_may_hold_anything(values):
    assert_same_bits(scores(PLAIN.assign(notes=values * 10)), scores(PLAIN))


def test_update_returns_mixed_values_as_text_and_no_unread_index():
    frame = PLAIN.assign(notes=[0, "a", None] * 10).set_index(MONTHS)
    result = pv.Forecaster("y", order_by="t").update(frame)
    assert result.columns == ["y", "x0", "t", "notes", "forecast", "variance"]
    assert result["notes"].to_list() == ["0", "a", None] * 10


def test_a_forecaster_reads_an_unnamed_index():
    ours, plain = (pv.Forecaster("y", order_by=name, every="1mo") for name in ("index", "t"))
    indexed = VALUES.set_index(MONTHS.to_period("M"))
    ours.update(indexed[:20])
    plain.update(PLAIN[:20])
    assert ours.predict(indexed[20:])["forecast"].equals(plain.predict(PLAIN[20:])["forecast"])


def test_mixed_keys_are_not_merged_as_text():
    with pytest.raises(ValueError, match="'shop' holds values of type int and str"):
        scores(PLAIN.assign(shop=[0, "0"] * 15), by="shop")


@pytest.mark.parametrize("convert", [lambda frame: frame, pa.table], ids=["pandas", "pyarrow"])
def test_categories_of_numbers_are_not_a_slope_and_the_advice_works(convert):
    frame = convert(PLAIN.assign(shop=pd.Categorical([1, 2, 7] * 10)))
    for feature in ("shop", pl.col("shop").alias("branch"), pl.col("^sh.*$")):
        with pytest.raises(ValueError, match=r"pl\.Enum\(\['1', '2', '7'\]\)"):
            pv.Forecaster("y", feature, order_by="t").update(frame)
    levels = pl.col("shop").cast(pl.String).cast(pl.Enum(["1", "2", "7"]))
    forecaster = pv.Forecaster("y", levels, order_by="t")
    forecaster.update(frame)
    assert forecaster.state["coefficients"].struct.fields == ["shop=2", "shop=7", "intercept"]


def test_categories_of_numbers_may_be_keys_or_a_flag():
    frame = PLAIN.assign(shop=[1, 7] * 15, sale=[0, 0, 1] * 10)
    results = [
        pv.Forecaster("y", "sale", by="shop", order_by="t").update(rows)["forecast"]
        for rows in (frame, frame.astype({"shop": "category", "sale": "category"}))
    ]
    assert results[0].equals(results[1])


@pytest.mark.parametrize("convert", [lambda frame: frame, pa.table], ids=["pandas", "pyarrow"])
@pytest.mark.parametrize("offset", ["+05:30", "-03:30", "+05:45"])
def test_times_at_an_offset_that_polars_lacks_keep_their_clock(convert, offset):
    days = pd.date_range(f"2024-01-01T00:00{offset}", periods=30)
    forecaster = pv.Forecaster("y", order_by="t", every="1d")
    forecaster.update(convert(VALUES.assign(t=days)))
    assert forecaster.future(1)["t"].item() == pd.Timestamp("2024-01-31")
