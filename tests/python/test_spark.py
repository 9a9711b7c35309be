"""On a real Spark with two executor processes, bound to 127.0.0.1."""

import os
import sys
from contextlib import contextmanager
from datetime import datetime
from types import SimpleNamespace

import polars as pl
import pytest
from support import MODELS, assert_same_bits, extras_of, forecast, panel

import polars_viking as pv
import polars_viking.spark

pyspark = pytest.importorskip("pyspark", reason="needs the spark extra: `make test-spark`")

FRAME = panel([60, 35, 2] * 12, missing=0.1).with_columns(
    id=pl.when(pl.col("id") > 0).then(pl.format("s{}", "id"))
)


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    folder = tmp_path_factory.mktemp("spark")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        for name, value in {
            "SPARK_LOCAL_IP": "127.0.0.1",
            "SPARK_LOCAL_HOSTNAME": "127.0.0.1",
            "SPARK_HOME": os.path.dirname(pyspark.__file__),
            "SPARK_SCALA_VERSION": "2.13",
            "PYSPARK_PYTHON": sys.executable,
        }.items():
            patch.setenv(name, value)
        session = (
            pyspark.sql.SparkSession.builder.master("local-cluster[2,1,1024]")
            .config("spark.driver.host", "127.0.0.1")
            .config("spark.driver.bindAddress", "127.0.0.1")
            .config("spark.ui.enabled", "false")
            .config("spark.scheduler.minRegisteredResourcesRatio", "1")
            .config("spark.sql.adaptive.enabled", "false")
            .config("spark.sql.shuffle.partitions", "6")
            .config("spark.sql.execution.arrow.maxRecordsPerBatch", "50")
            .config("spark.sql.session.timeZone", "Europe/Paris")
            .getOrCreate()
        )
        yield session
        session.stop()
        # The Java process ends when its input closes.
        gateway = pyspark.SparkContext._gateway
        gateway.shutdown()
        gateway.proc.communicate(timeout=60)


def on_spark(spark, frame, partitions, *terms, **options):
    df = spark.createDataFrame(
        frame.with_row_index().cast({"index": pl.Int64}).to_arrow()
    ).repartition(partitions)
    result = polars_viking.spark.forecast(df, "y", "x0", "x1", *terms, order_by="t", **options)
    assert result.columns[: len(df.columns)] == df.columns
    return pl.from_arrow(result.toArrow()).sort("index").drop(df.columns)


@pytest.mark.parametrize(
    ("name", "partitions", "buckets"),
    [("viking", 1, None), ("viking", 7, 1), ("auto", 3, 50), ("ensemble_week", 3, None)],
)
def test_same_bits_whatever_the_partitioning(spark, name, partitions, buckets):
    options = {"by": "id", "horizon": 2, "level": [90, 99.5], "extra": extras_of(MODELS[name])}
    ours = on_spark(spark, FRAME, partitions, model=MODELS[name], buckets=buckets, **options)
    assert_same_bits(ours, forecast(FRAME, MODELS[name], **options).cast({"status": pl.String}))
    drivers_and_executors = spark.sparkContext._jsc.sc().statusTracker().getExecutorInfos()
    assert len(drivers_and_executors) == 3


def test_terms_keep_to_their_series(spark):
    sign = pl.when(pl.col("x0") > 0).then(pl.lit("up")).otherwise(pl.lit("down"))
    terms = [pv.lag(1), pv.season(4), pv.trend(), sign.cast(pl.Enum(["up", "down"]))]
    options = {"by": "id", "extra": "coefficients"}
    expected = FRAME.select(pv.forecast("y", "x0", "x1", terms, order_by="t", **options))
    assert_same_bits(on_spark(spark, FRAME, 3, *terms, **options), expected.unnest("viking"))


def test_a_planners_settings_terms_and_extras(spark):
    frame = FRAME.with_columns(pl.col("t").cast(pl.Date), x1=pl.when(pl.col("x1") > -1).then("x1"))
    terms = [pv.holidays("US"), pv.lag(2, of=pl.col("x0").abs())]
    model = pv.AutoEnsemble(floor=0, cap=3, fill_missing=True)
    options = {"model": model, "by": "id", "every": "1d", "level": 90, "extra": "percentile"}
    expected = frame.select(pv.forecast("y", "x0", "x1", terms, order_by="t", **options))
    assert_same_bits(on_spark(spark, frame, 3, *terms, **options), expected.unnest("viking"))


def test_days_follow_the_sessions_zone(spark):
    noon = pl.lit(datetime(2021, 3, 1, 12)).dt.replace_time_zone("Europe/Paris")
    frame = (
        panel([60])
        .with_columns(t=noon.dt.offset_by(pl.format("{}d", "t")))
        .filter(pl.col("x0") > -1)
    )
    assert_same_bits(
        on_spark(spark, frame, 2, every="1d"),
        forecast(frame, MODELS["viking"], by=None, every="1d"),
    )


def test_bad_arguments_fail_at_once(spark):
    df = spark.createDataFrame(FRAME.to_arrow())
    with pytest.raises(ValueError, match="by = 'absent'"):
        polars_viking.spark.forecast(df, "y", by="absent", order_by="t")
    with pytest.raises(pl.exceptions.ComputeError, match='"id" has dtype String'):
        polars_viking.spark.forecast(df, "y", "id", order_by="t")


@contextmanager
def settings(spark, **values):
    names = {f"spark.sql.{name.replace('_', '.')}": value for name, value in values.items()}
    before = {name: spark.conf.get(name) for name in names}
    try:
        for name, value in names.items():
            spark.conf.set(name, value)
        yield
    finally:
        for name, value in before.items():
            spark.conf.set(name, value)


@pytest.mark.parametrize(
    ("zone", "same_clock"),
    [
        ("+05:30", "Asia/Kolkata"),
        ("Z", "UTC"),
        ("PST", "America/Los_Angeles"),
        ("GMT-5", "America/Lima"),
    ],
)
def test_any_session_zone(spark, zone, same_clock):
    midnight = pl.lit(datetime(2021, 3, 1)).dt.replace_time_zone(same_clock)
    frame = panel([40]).with_columns(t=midnight.dt.offset_by(pl.format("{}d", "t")))
    frame = frame.with_columns(unused=pl.struct("t"))
    options = {"by": "id", "every": "1d", "breaks": pl.col("t").dt.day() == 20}
    with settings(spark, session_timeZone=zone):
        ours = on_spark(spark, frame, 1, buckets=1, **options)
    assert_same_bits(ours, forecast(frame, MODELS["viking"], **options))


def test_dots_in_names_and_large_text(spark):
    frame = FRAME.rename({"id": "shop.id", "t": "`t`.x", "y": "a.y"}).with_row_index("un.used")
    frame = frame.cast({"un.used": pl.Int64})
    options = {"by": "shop.id", "order_by": "`t`.x", "extra": ["status", "coefficients"]}
    with settings(spark, execution_arrow_useLargeVarTypes="true"):
        df = spark.createDataFrame(frame.to_arrow())
        ours = polars_viking.spark.forecast(df, "a.y", "x0", buckets=2, **options).toArrow()
    local = frame.with_columns(polars_viking.forecast("a.y", "x0", **options)).unnest("viking")
    assert_same_bits(pl.from_arrow(ours).sort("un.used"), local.cast({"status": pl.String}))


def test_a_column_is_replaced_as_spark_would_replace_it(spark):
    df = spark.createDataFrame(panel([9]).rename({"x0": "Forecast"}).to_arrow())
    with pytest.warns(UserWarning, match=r"replace the columns \['Forecast'\]"):
        result = polars_viking.spark.forecast(df, "y", order_by="t", buckets=1)
    assert result.columns == ["id", "t", "y", "x1", "forecast", "variance"]
    assert len(result.select("forecast").collect()) == 9
    with settings(spark, caseSensitive="true"):
        assert "Forecast" in polars_viking.spark.forecast(df, "y", order_by="t").columns


@pytest.mark.parametrize(("partitions", "buckets"), [("auto", 200), ("12", 12)])
def test_default_buckets_without_a_spark_context(partitions, buckets):
    # Only hosted Spark accepts "auto", so this stands in for a Spark Connect session there.
    session = SimpleNamespace(conf={"spark.sql.shuffle.partitions": partitions})
    assert polars_viking.spark._default_buckets(SimpleNamespace(sparkSession=session)) == buckets


@pytest.mark.parametrize(
    ("feature", "options", "cause"),
    [
        ("^X.*$", {}, "matches no column"),
        ("x0", {"level": 0.9}, "percent"),
        (pl.col("x0").shift(), {}, "whatever their series"),
        (pl.col("x0").shift().over("id"), {}, "in any order"),
    ],
)
def test_slips_get_one_warning_on_the_driver(spark, feature, options, cause):
    df = spark.createDataFrame(FRAME.to_arrow())
    with pytest.warns(UserWarning, match=cause) as caught:
        polars_viking.spark.forecast(df, "y", feature, by="id", order_by="t", **options)
    assert [w.filename for w in caught if w.category is UserWarning] == [__file__]
