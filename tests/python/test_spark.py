"""On a real Spark with two executor processes, bound to 127.0.0.1."""

import os
import sys
from datetime import datetime

import polars as pl
import pytest
from support import EXTRAS, MODELS, assert_same_bits, forecast, panel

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


def on_spark(spark, frame, partitions, **options):
    df = spark.createDataFrame(
        frame.with_row_index().cast({"index": pl.Int64}).to_arrow()
    ).repartition(partitions)
    result = polars_viking.spark.forecast(df, "y", "x0", "x1", order_by="t", **options)
    assert result.columns[: len(df.columns)] == df.columns
    return pl.from_arrow(result.toArrow()).sort("index").drop(df.columns)


@pytest.mark.parametrize(
    ("name", "partitions", "buckets"), [("viking", 1, None), ("viking", 7, 1), ("auto", 3, 50)]
)
def test_same_bits_whatever_the_partitioning(spark, name, partitions, buckets):
    options = {"by": "id", "horizon": 2, "level": [90, 99.5], "extra": EXTRAS}
    ours = on_spark(spark, FRAME, partitions, model=MODELS[name], buckets=buckets, **options)
    assert_same_bits(ours, forecast(FRAME, MODELS[name], **options).cast({"status": pl.String}))
    drivers_and_executors = spark.sparkContext._jsc.sc().statusTracker().getExecutorInfos()
    assert len(drivers_and_executors) == 3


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
