"""What `predict_total` and `simulate` take and give."""

import io
from datetime import date

import numpy as np
import polars as pl
import polars.selectors as cs
import pytest
from polars import col
from support import assert_close, assert_same_bits

import polars_viking as pv

DAYS = pl.date_range(date(2024, 1, 1), date(2024, 5, 5), eager=True)
SHOPS = pl.Series(["north", "south"], dtype=pl.Enum(["south", "north"]))
TABLE = (
    pl.DataFrame({"shop": SHOPS})
    .join(pl.DataFrame({"item": [1, 2, 3]}), how="cross")
    .join(DAYS.to_frame("day"), how="cross")
)
TABLE = TABLE.with_columns(
    price=1.0 + col("day").dt.day() % 3, sold=np.random.default_rng(0).poisson(8, len(TABLE))
)
IS_PAST = col("day") < date(2024, 4, 22)
FUTURE = TABLE.filter(~IS_PAST).drop("sold")


def learned(*features, model=None, by=("shop", "item")):
    options = {"by": by, "order_by": "day", "every": "1d", "level": 80, "extra": "median"}
    forecaster = pv.Forecaster("sold", *features, model=model or pv.AutoEnsemble(), **options)
    forecaster.update(TABLE.filter(IS_PAST))
    return forecaster


@pytest.fixture(scope="module")
def priced():
    return learned("price")


@pytest.mark.parametrize(
    "by",
    ["shop", ["shop", "day"], ["item", col("day").dt.truncate("1w")], cs.integer(), ["price"]],
    ids=range(5),
)
def test_totals_are_sums_of_predict_under_the_groups_own_labels(priced, by):
    totals = priced.predict_total(FUTURE, by=by)
    sums = priced.predict(FUTURE).group_by(by, maintain_order=True)
    sums = sums.agg(pl.len().cast(pl.Int64).alias("count"), col("forecast").sum())
    assert totals.columns == [*sums.columns, "variance", "lo_80", "hi_80", "median"]
    assert_same_bits(totals.select(sums.columns[:-1]), sums.drop("forecast"))
    assert_close(totals["forecast"], sums["forecast"], 1e-12)


def test_by_default_each_series_is_a_group_and_with_no_columns_all_are_one():
    forecaster = learned(by=[col("shop").cast(pl.String).str.to_uppercase(), "item"])
    totals = forecaster.predict_total(14)
    assert totals.select("shop", "item", "count").row(0) == ("NORTH", 1, 14)
    for frame in (FUTURE, FUTURE.lazy(), FUTURE.to_pandas(), forecaster.future(14)):
        assert_same_bits(forecaster.predict_total(frame), totals)
    whole = forecaster.predict_total(14, by=[])
    assert whole.select("count", "forecast").rows() == [
        (84, pytest.approx(totals["forecast"].sum()))
    ]


def test_a_group_of_one_row_is_that_row(priced):
    totals = priced.predict_total(FUTURE, by=["shop", "item", "day"]).drop("count")
    assert_same_bits(totals, priced.predict(FUTURE).select(totals.columns))


def test_a_null_forecast_makes_its_group_and_its_paths_null(priced):
    rows = FUTURE.with_columns(price=pl.when(pl.int_range(pl.len()) != 3).then("price"))
    assert priced.predict_total(rows, by="shop")["hi_80"].is_null().to_list() == [True, False]
    assert priced.simulate(rows)["paths"].is_null().arg_true().to_list() == [3]


def test_paths_come_with_their_rows_and_follow_the_seed(priced):
    drawn = priced.simulate(FUTURE, paths=7, seed=1)
    assert drawn.schema == FUTURE.schema | {"paths": pl.Array(pl.Float64, 7)}
    assert_same_bits(drawn.drop("paths"), FUTURE)
    assert_same_bits(priced.simulate(FUTURE.reverse(), paths=7, seed=1), drawn.reverse())
    assert_same_bits(priced.simulate(FUTURE.filter(item=2), paths=7, seed=1), drawn.filter(item=2))
    assert not priced.simulate(FUTURE, paths=7, seed=2).equals(drawn)


def test_they_change_nothing_and_survive_saving(priced):
    priced.save(before := io.BytesIO())
    loaded = pv.Forecaster.load(io.BytesIO(before.getvalue()))
    assert_same_bits(loaded.predict_total(FUTURE, by="day"), priced.predict_total(FUTURE, by="day"))
    assert_same_bits(loaded.simulate(FUTURE), priced.simulate(FUTURE))
    priced.save(after := io.BytesIO())
    assert after.getvalue() == before.getvalue()


def test_no_rows_give_no_groups(priced):
    assert_same_bits(priced.predict_total(FUTURE.clear()), priced.predict_total(FUTURE).clear())
    assert_same_bits(priced.simulate(FUTURE.clear()), priced.simulate(FUTURE).clear())


@pytest.mark.parametrize(
    ("by", "error", "fix"),
    [
        ("region", ValueError, r"by = 'region'.*future\(steps\)"),
        (col("date").dt.truncate("1w"), ValueError, "by = 'date'.*'day'"),
        (cs.starts_with("reg"), ValueError, "have only"),
        (["day", col("day").dt.truncate("1w")], ValueError, "alias"),
        (col("item").alias("count"), ValueError, "alias"),
        (7, TypeError, "use a name"),
    ],
)
def test_a_bad_by_gives_the_fix(priced, by, error, fix):
    with pytest.raises(error, match=fix):
        priced.predict_total(FUTURE, by=by)


def test_other_slips_give_the_fix(priced):
    other = learned(model=pv.AutoViking())
    for method in ("predict_total", "simulate"):
        with pytest.raises(ValueError, match="AutoEnsemble"):
            getattr(other, method)(3)
        with pytest.raises(ValueError, match=r"future values of \['price'\]"):
            getattr(priced, method)(3)
    for arguments in ({"paths": 0}, {"seed": -1}):
        with pytest.raises(ValueError, match="whole number"):
            priced.simulate(FUTURE, **arguments)
