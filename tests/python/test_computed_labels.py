"""Keys, times and features that are expressions give `predict` the same results by every route."""

import io
from datetime import date, datetime

import polars as pl
import polars.selectors as cs
import pytest
from polars import col
from support import assert_same_bits

import polars_viking as pv

pytestmark = pytest.mark.filterwarnings("error")

HOURS = pl.datetime_range(datetime(2024, 1, 1), datetime(2024, 1, 6, 23), "1h", eager=True)
DAYS = pl.date_range(date(2024, 1, 1), date(2024, 5, 23), eager=True)
PARIS = col("t").dt.replace_time_zone("UTC").dt.convert_time_zone("Europe/Paris")
LABELS = {
    "a zone": (HOURS, "1h", PARIS, "k"),
    "a zone, then dropped": (HOURS, "1h", PARIS.dt.replace_time_zone(None), "k"),
    "an offset": (HOURS, "1h", col("t").dt.offset_by("-3h"), "k"),
    "parsed text": (DAYS.dt.strftime("%d-%m-%Y"), "1d", col("t").str.to_date("%d-%m-%Y"), "k"),
    "an epoch": (HOURS.dt.epoch("s"), "1h", pl.from_epoch("t"), "k"),
    "a selector": (HOURS, "1h", cs.datetime().dt.offset_by("5h"), "k"),
    "another name": (HOURS, "1h", PARIS.alias("local"), "k"),
    "a key of another type": (HOURS, "1h", "t", pl.format("shop {}", "k").alias("k")),
    "a key of the same type": (HOURS, "1h", "t", col("k") // 10),
}
ROWS = pl.DataFrame({"k": [10, 20]}).join(pl.DataFrame({"n": range(144)}), how="cross")
ROWS = ROWS.with_columns(x=col("n").sin(), y=col("k") + 9 * (col("n") % 24 == 12) + col("n").sin())


def reloaded(forecaster):
    forecaster.save(buffer := io.BytesIO())
    return pv.Forecaster.load(io.BytesIO(buffer.getvalue()))


@pytest.mark.parametrize(("times", "every", "order_by", "by"), LABELS.values(), ids=LABELS)
def test_labels_are_computed_once(times, every, order_by, by):
    rows = ROWS.with_columns(t=times.gather(ROWS["n"]))
    past, later = rows.filter(col("n") < 120), rows.filter(col("n") >= 120)
    season = pv.season("1d" if every == "1h" else "1w")
    plain = pv.Forecaster("y", season, model=pv.AutoViking(), by="a", order_by="b", every=every)

    def beforehand(frame):
        return frame.select("y", a=by, b=order_by)

    plain.update(beforehand(past))
    expected = plain.predict(beforehand(later))["forecast"]

    ours = pv.Forecaster("y", season, model=pv.AutoViking(), by=by, order_by=order_by, every=every)
    ours.update(past)
    for forecaster in (ours, reloaded(ours)):
        for frame in (24, forecaster.future(24), later):
            assert forecaster.predict(frame)["forecast"].equals(expected)


def test_a_feature_is_not_computed_from_a_time_that_took_its_inputs_name():
    hour = col("t").dt.hour().alias("utc_hour")
    forecaster = pv.Forecaster("y", hour, order_by=PARIS, every="1h")
    forecaster.update(pl.DataFrame({"t": HOURS, "y": 1.0}))
    for frame in (3, forecaster.future(3)):
        with pytest.raises(ValueError, match=r"future values of \['t'\]"):
            forecaster.predict(frame)


PRICES = ROWS.filter(k=10).select("y", t="n", price_a="x", price_b=col("x") + 1)


@pytest.mark.parametrize(
    "feature",
    [
        pl.coalesce(cs.starts_with("price"), 0).alias("price"),
        pl.sum_horizontal(col("^price.*$"), 0).alias("price"),
        pl.max_horizontal(cs.numeric() - cs.by_name("y", require_all=False)).alias("price"),
    ],
    ids=["selector", "regex", "one that also finds the time"],
)
def test_steps_are_refused_where_a_selector_read_other_columns(feature):
    forecaster = pv.Forecaster("y", feature, order_by="t", every=1)
    forecaster.update(PRICES)
    for one in (forecaster, reloaded(forecaster)):
        with pytest.raises(ValueError, match=r"future values of \['price_a', 'price_b'\]"):
            one.predict(1)
        with pytest.warns(UserWarning, match=r"lack \['price_b'\]"):
            one.predict(one.future(1).with_columns(price_a=1.0))


def test_steps_are_allowed_where_a_selector_read_only_the_time():
    forecaster = pv.Forecaster("y", cs.integer().sin().alias("wave"), order_by="t", every=1)
    forecaster.update(PRICES[:100])
    expected = forecaster.predict(PRICES[100:105])
    assert_same_bits(forecaster.predict(5), expected.select("t", "forecast", "variance"))
