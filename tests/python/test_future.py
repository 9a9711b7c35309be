"""Future rows, from each series' own last time."""

import io
from datetime import date, datetime, time, timedelta

import numpy as np
import polars as pl
import polars.selectors as cs
import pytest
from polars import col
from support import assert_same_bits, every_model, panel

import polars_viking as pv

COUNT = pl.int_range(60, eager=True)


def stepping(start, count, unit, zone=None):
    first = pl.lit(start).dt.replace_time_zone(zone) if zone else pl.lit(start)
    return pl.select(first.dt.offset_by(pl.format("{}" + unit, pl.lit(COUNT) * count))).to_series()


def truncated(every, zone, start):
    return (
        pl.datetime_range(start, start + timedelta(400), "1h", time_zone=zone, eager=True)
        .dt.truncate(every)
        .unique()
        .sort()
    )


DAYS, HOURS = stepping(date(2024, 1, 1), 1, "d"), stepping(datetime(2024, 1, 1), 5, "h")
PARIS_DAYS = stepping(datetime(2024, 2, 20, 2, 30), 1, "d", "Europe/Paris")
TIMES = {
    "integers": ((5 * COUNT).cast(pl.UInt16), 5),
    "decimals as floats": (pl.Series([tenths / 10 for tenths in range(60)]), 0.1),
    "years as floats": (2000 + COUNT * (1 / 12), 1 / 12),
    "Float32": ((COUNT / 4).cast(pl.Float32), 0.25),
    "Decimal": ((COUNT / 10).cast(pl.Decimal(6, 1)), 0.1),
    "dates": (DAYS, "1d"),
    "milliseconds": (HOURS.cast(pl.Datetime("ms")), timedelta(hours=5)),
    "durations": (HOURS - HOURS[0], "5h"),
    "times of day": (pl.time_range(time(1), time(1, 59), "1m", eager=True), "1m"),
    "month starts": (stepping(date(2020, 1, 1), 1, "mo"), "1mo"),
    "month ends": (stepping(date(2021, 2, 1), 1, "mo").dt.month_end(), "1mo"),
    "the 30th": (stepping(date(2020, 11, 30), 1, "mo")[1:], "1mo"),
    "quarter ends": (stepping(date(2000, 6, 1), 1, "q").dt.month_end(), "1q"),
    "leap days": (stepping(date(2000, 2, 29), 1, "y"), "1y"),
    "business days": (pl.Series(np.busday_offset("2024-03-07", COUNT.to_numpy())), "1bd"),
    "mixed units": (
        pl.date_range(date(2020, 1, 5), date(2027, 1, 1), "1mo9d", eager=True),
        "1mo9d",
    ),
    "a skipped time": (PARIS_DAYS, "1d"),
    "a repeated time": (stepping(datetime(2024, 9, 20, 2, 30), 1, "d", "Europe/Paris"), "1d"),
    "elapsed hours": (stepping(datetime(2024, 3, 22), 6, "h", "Europe/Paris"), "6h"),
    "the rules of Polars": (stepping(datetime(2026, 9, 25), 1, "d", "America/Vancouver"), "1d"),
    "a skipped midnight": (truncated("1d", "America/Sao_Paulo", datetime(2017, 10, 15, 9)), "1d"),
    "truncated hours": (truncated("6h", "Europe/Paris", datetime(2024, 3, 30)), "6h"),
    "ISO text": (DAYS.cast(pl.String), "1d"),
    "months as text": (stepping(date(2020, 1, 1), 1, "mo").dt.to_string("%Y-%m"), "1mo"),
    "week dates": (DAYS.dt.offset_by("-40d").dt.to_string("%G-W%V-%u"), "1d"),
    "weeks as text": (stepping(date(2019, 12, 2), 1, "w").dt.to_string("%G-W%V"), "1w"),
    "slashes": (HOURS.dt.to_string("%Y/%-m/%-d %-H:%M"), "5h"),
    "offsets": (HOURS.dt.to_string("%FT%T%.3f-03:30"), "5h"),
    "categorical text": (HOURS.dt.to_string("%FT%TZ").cast(pl.Categorical), "5h"),
}


def reloaded(forecaster):
    forecaster.save(buffer := io.BytesIO())
    return pv.Forecaster.load(io.BytesIO(buffer.getvalue()))


@pytest.mark.parametrize(("times", "every"), TIMES.values(), ids=TIMES)
def test_the_future_is_what_comes(times, every):
    frame = pl.DataFrame({"t": times}).with_columns(y=pl.int_range(pl.len()).sin())
    for seen in (15, 28, 41):
        forecaster = pv.Forecaster("y", model=pv.Kalman(pv.Prior()), order_by="t", every=every)
        forecaster.update(frame[:seen])
        rest = frame[seen:].drop("y")
        assert_same_bits(reloaded(forecaster).future(len(rest)), rest)
        assert_same_bits(forecaster.predict(len(rest)), forecaster.predict(rest))


@pytest.mark.parametrize(
    "keys",
    [
        pl.Series(["b", None], dtype=pl.Enum(["a", "b"])),
        pl.Series(["b", "a"], dtype=pl.Categorical),
        pl.Series([3, 1], dtype=pl.UInt8),
        pl.Series([0.1, 2.0], dtype=pl.Float32),
        pl.Series(["1.25", "2"]).cast(pl.Decimal(5, 2)),
        pl.Series([True, False]),
        DAYS[:2],
    ],
    ids=lambda keys: str(keys.dtype.base_type()),
)
def test_each_series_goes_on_from_its_own_last_time(keys):
    frame = pl.DataFrame({"id": keys, "t": [3, 10], "y": 1.0})
    forecaster = pv.Forecaster("y", by="id", order_by="t", every=2)
    forecaster.update(frame)
    expected = pl.DataFrame({"id": keys.gather([0, 0, 1, 1]), "t": [5, 7, 12, 14]})
    assert_same_bits(reloaded(forecaster).future(2), expected)
    assert_same_bits(forecaster.predict(2).select("id", "t"), expected)


@every_model
def test_future_features_are_joined_on(model):
    frame = panel([50, 40]).with_columns(is_past=col("t") < 30 + col("id"))
    forecaster = pv.Forecaster("y", "x0", "x1", model=model, by="id", order_by="t", every=1)
    forecaster.update(frame.filter("is_past"))
    rows = forecaster.future(5).join(frame, on=["id", "t"], maintain_order="left")
    expected = forecaster.predict(frame.filter(~col("is_past"), col("t") < 35 + col("id")))
    assert_same_bits(forecaster.predict(rows), expected)


def test_what_follows_from_keys_and_times_needs_no_join():
    frame = panel([60]).select("y", t=DAYS, shop=pl.lit("North"), broken=False)
    key, weekend = col("shop").str.to_lowercase().alias("key"), col("t").dt.weekday() > 5
    forecaster = pv.Forecaster("y", weekend, by=key, order_by="t", every="1d", breaks="broken")
    forecaster.update(frame[:50])
    expected = forecaster.predict(frame[50:])["forecast"]
    assert forecaster.predict(10)["forecast"].equals(expected)
    assert forecaster.predict(forecaster.future(10).with_columns(broken=False))["forecast"].equals(
        expected
    )


@pytest.mark.parametrize("feature", ["x0", col("x0").abs().alias("size"), cs.ends_with("0")])
def test_needed_features_are_named(feature):
    forecaster = pv.Forecaster("y", feature, order_by="t", every=1)
    forecaster.update(panel())
    with pytest.raises(ValueError, match=r"\['x0'\].*future\(steps\)"):
        forecaster.predict(3)


def test_what_has_no_future_says_why():
    frame = pl.DataFrame({"t": DAYS, "y": 1.0})
    plain, halves = (pv.Forecaster("y", order_by="t", every=every) for every in (None, "12h"))
    with pytest.raises(ValueError, match="call `update` first"):
        halves.predict(1)
    for forecaster, pattern in [(plain, "with `every`"), (halves, "finer or wider dtype")]:
        forecaster.update(frame)
        with pytest.raises(ValueError, match=pattern):
            forecaster.predict(1)
    for steps, error in [
        (0, ValueError),
        (10_001, ValueError),
        (1.5, TypeError),
        (True, TypeError),
    ]:
        with pytest.raises(error, match="steps"):
            halves.predict(steps)


def test_narrow_times_widen_when_they_must():
    forecaster = pv.Forecaster("y", order_by="t", every=1)
    forecaster.update(pl.DataFrame({"t": pl.Series([126], dtype=pl.Int8), "y": 1.0}))
    assert forecaster.future(1)["t"].dtype == pl.Int8
    assert forecaster.future(3)["t"].to_list() == [127, 128, 129]


@pytest.mark.parametrize("padding", [" {}", "{} ", "\t{}\r"])
@pytest.mark.parametrize("layout", ["%FT%T", "%Y/%-m/%-d %-H:%M"])
def test_spaces_around_text_times_are_not_carried_on(padding, layout):
    texts = HOURS.dt.to_string(layout)
    forecaster = pv.Forecaster("y", order_by="t", every="5h")
    forecaster.update(pl.DataFrame({"t": map(padding.format, texts[:40]), "y": 1.0}))
    assert forecaster.future(20)["t"].to_list() == texts[40:].to_list()
