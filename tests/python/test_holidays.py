"""Calendars in every form, the steps that they mark, and what is learned of them."""

import io
import pickle
import warnings
from datetime import date, datetime, timedelta

import holidays
import numpy as np
import pandas as pd
import polars as pl
import pytest
from polars import col
from support import assert_same_bits, run_python

import polars_viking as pv

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

DAYS = pl.date_range(date(2023, 1, 1), date(2024, 12, 31), eager=True)
US = holidays.country_holidays("US", years=[2023, 2024])
KALMAN = pv.Kalman(pv.Prior())


def with_target(times):
    return pl.DataFrame({"t": times}).with_columns(y=pl.int_range(pl.len()).sin())


def forecasts(frame, feature, every="1d"):
    forecast = pv.forecast("y", feature, model=KALMAN, order_by="t", every=every)
    return frame.select(forecast).unnest("viking")


@pytest.mark.parametrize(
    "calendar",
    [
        "US",
        holidays.country_holidays("US"),
        holidays.country_holidays("US", years=2023),
        dict(US),
        {day.isoformat(): name for day, name in US.items()},
        list(US),
        pl.Series(list(US)),
        pd.to_datetime(list(US)),
        np.array(list(US), "datetime64[ns]"),
    ],
    ids=range(9),
)
def test_every_form_gives_the_indicator(calendar):
    frame = with_target(DAYS)
    expected = forecasts(frame, col("t").is_in(list(US)))
    assert_same_bits(forecasts(frame, pv.holidays(calendar)), expected)


def test_a_code_may_have_a_region_and_a_calendar_is_left_as_it_was():
    calendar = holidays.country_holidays("AU", subdiv="VIC", language="en_US")
    assert pv.holidays("AU-VIC")._json == pv.holidays(calendar)._json != pv.holidays("AU")._json
    assert not calendar


def test_a_holiday_has_one_name_whether_observed_or_estimated():
    text = pv.holidays("SA")._json + pv.holidays("US")._json
    assert "Eid al-Fitr" in text
    assert not set("(;") & set(text)


def test_all_hours_of_the_local_day_are_marked():
    start, zone = datetime(2024, 7, 1), "America/Los_Angeles"
    frame = with_target(
        pl.datetime_range(start, start + timedelta(7), "1h", time_zone=zone, eager=True)
    )
    expected = forecasts(frame, col("t").dt.day() == 4, "1h")
    assert_same_bits(forecasts(frame, pv.holidays(US), "1h"), expected)


def test_the_week_that_holds_a_holiday_is_marked():
    frame = with_target(DAYS.filter(DAYS.dt.weekday() == 1)[:-1])
    mondays = pl.Series(list(US)).dt.truncate("1w").implode()
    expected = forecasts(frame, col("t").is_in(mondays), "1w")
    assert_same_bits(forecasts(frame, pv.holidays(US), "1w"), expected)


def test_each_name_has_its_own_effect_also_when_it_moves():
    days = pl.date_range(date(2020, 1, 1), date(2024, 12, 31), eager=True)
    named = holidays.country_holidays("DE", years=range(2020, 2025), language="en_US")
    effects = {"Good Friday": -40.0, "Ascension Day": 30.0}
    truth = 100 + np.array([effects.get(named.get(day), 0.0) for day in days])
    noise = np.random.default_rng(0).normal(size=len(days))
    frame = pl.DataFrame({"t": days, "truth": truth, "y": truth + 2 * noise})
    forecast = pv.forecast(
        "y", pv.holidays("DE"), model=pv.AutoEnsemble(), order_by="t", every="1d", horizon=7
    )
    last = frame.with_columns(forecast).unnest("viking").filter(col("t").dt.year() == 2024)
    last = last.filter(col("t").is_in(list(named)))
    # A quarter of the smaller effect.
    assert (last["forecast"] - last["truth"]).abs().max() < 7.5


@pytest.mark.parametrize("model", [pv.AutoEnsemble(), pv.AutoViking()], ids=["ensemble", "auto"])
def test_the_dates_are_saved(model, tmp_path):
    frame = with_target(DAYS)
    forecaster = pv.Forecaster("y", pv.holidays("US"), model=model, order_by="t", every="1d")
    forecaster.update(frame[:-10])
    forecaster.save(tmp_path / "state")
    expected = forecaster.predict(frame[-10:].drop("y"))
    assert_same_bits(pickle.loads(pickle.dumps(forecaster)).predict(10), expected)
    code = """
import sys
sys.modules["holidays"] = None
import polars_viking as pv
print(pv.Forecaster.load(sys.argv[1]).predict(10)["forecast"].to_list())
try:
    pv.holidays("US")
except ImportError as error:
    print(error)
"""
    found, error = run_python(code, tmp_path / "state").splitlines()
    assert found == str(expected["forecast"].to_list())
    assert "polars-viking[holidays]" in error


@pytest.mark.parametrize("times", [DAYS, DAYS.cast(pl.String)], ids=["dates", "text"])
def test_forecasts_beyond_the_last_year_warn_once(times):
    frame, term = with_target(times), pv.holidays([date(2023, 7, 4)])
    ended = "reach 2024, but the calendar of holidays ends in 2023"
    forecaster = pv.Forecaster("y", term, model=pv.AutoEnsemble(), order_by="t", every="1d")
    forecaster.update(frame[:360])
    forecaster.predict(5)
    forecaster.save(file := io.BytesIO())
    for name, argument in [("predict", 6), ("predict_total", 6), ("update", frame[360:])]:
        loaded = pv.Forecaster.load(io.BytesIO(file.getvalue()))
        with pytest.warns(UserWarning, match=ended):
            getattr(loaded, name)(argument)
        loaded.predict(6)
    with pytest.warns(UserWarning, match=ended):
        pv.backtest(frame, "y", term, models={"kalman": KALMAN}, order_by="t", every="1d")


@pytest.mark.parametrize("engine", ["in-memory", "streaming"])
def test_an_expression_warns_when_it_runs_beyond_the_last_year(engine):
    rows, fourth = with_target(DAYS).lazy().with_columns(k=0), date(2023, 7, 4)

    def run(rows, feature):
        forecast = pv.forecast("y", feature, model=KALMAN, order_by="t", every="1d")
        return rows.select(forecast, forecast.over("k").alias("over")).collect(engine=engine)

    run(rows.head(365), pv.holidays([fourth]))
    with pytest.warns(UserWarning, match="reach 2024, but the calendar of holidays ends in 2023"):
        assert_same_bits(run(rows, pv.holidays([fourth])), run(rows, col("t") == fourth))


def test_two_calendars_are_told_to_merge():
    with pytest.raises(ValueError, match="merge them"):
        pv.forecast("y", pv.holidays("US"), pv.holidays("CA"), order_by="t")


def test_a_missing_column_is_not_buried_under_the_dates():
    forecaster = pv.Forecaster("y", "price", pv.holidays("US"), order_by="t")
    with pytest.raises(pl.exceptions.ColumnNotFoundError, match="price") as error:
        forecaster.update(with_target(DAYS))
    assert "Christmas" not in str(error.value)


def test_a_calendar_ends_where_its_package_starts_to_doubt():
    class Lunar(holidays.HolidayBase):
        def _populate(self, year):
            if year > 2030:
                warnings.warn("the moon is known only to 2030", stacklevel=1)
            self[date(year, 1, 1)] = "New Year"

    assert repr(pv.holidays(Lunar())) == "holidays(<81 dates, to 2030>)"


@pytest.mark.parametrize(
    ("calendar", "error", "fix"),
    [
        ("Atlantis", ValueError, "list_supported_countries"),
        ("", ValueError, "list_supported_countries"),
        ("AU-XX", ValueError, "regions: .*VIC"),
        ([], ValueError, "at least one date"),
        (["25/12/2024"], ValueError, "2024-12-25"),
        ([20241225], TypeError, "mapping of dates to names"),
        ([pd.NaT], TypeError, "mapping of dates to names"),
        (None, TypeError, "country code"),
        ({date(2024, 1, 1): 1}, TypeError, "date to a name"),
        (["US", "CA"], ValueError, r"US\(\) \+"),
        (pd.DataFrame({"ds": [date(2024, 1, 1)]}), TypeError, r"dict\(zip"),
    ],
)
def test_a_bad_calendar_gives_the_fix(calendar, error, fix):
    with pytest.raises(error, match=fix):
        pv.holidays(calendar)


def test_times_must_be_dates():
    with pytest.raises(ValueError, match="date"):
        pv.Forecaster("y", pv.holidays(US), order_by="t").update(with_target(range(9)))
