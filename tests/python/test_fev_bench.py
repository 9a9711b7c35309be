"""The run on fev-bench gives what a plain Forecaster would. `make test-fev` adds fev's harness."""

import json
from datetime import date

import numpy as np
import polars as pl
import pytest
from fev_bench.model import Layout, Rolling, every
from polars import col

import polars_viking as pv

HORIZON, DAYS, QUANTILES = 7, 120, [0.1, 0.5, 0.9]
FIELDS = ["lo_80", "median", "hi_80"]
RANDOM = np.random.default_rng(0)
TABLE = (
    pl.DataFrame({"id": ["a", "b"]})
    .join(pl.DataFrame({"n": range(DAYS)}), how="cross")
    .with_columns(
        timestamp=(pl.lit(date(2024, 1, 1)) + pl.duration(days="n")).cast(pl.Datetime),
        price=pl.when(col("n") > 20).then(RANDOM.random(2 * DAYS)),
        event=pl.when(col("n") % 5 == 0).then(pl.lit("fair")),
    )
    .with_columns(
        sales=20 + col("n") % 7 - 5 * col("price").fill_null(0.5) + RANDOM.normal(size=2 * DAYS),
        visits=90 + 9 * col("event").is_not_null() + RANDOM.normal(size=2 * DAYS),
    )
)
LAYOUT = Layout("id", "timestamp", ["sales", "visits"], ["event", "price"], "D", QUANTILES)
CUTOFFS = [DAYS - 2 * HORIZON, DAYS - HORIZON]


def nested(rows):
    return rows.drop("n").group_by("id", maintain_order=True).all()


def window(cutoff, table=TABLE):
    ahead = col("n").is_between(cutoff, cutoff + HORIZON, "left")
    return table.filter(col("n") < cutoff), table.filter(ahead)


def afresh(target, cutoff):
    event = col("event").fill_null("").cast(pl.Enum(["", "fair", "(rare)"]))
    model = pv.AutoEnsemble(fill_missing=True)
    options = {"by": "id", "order_by": "timestamp", "every": "1d", "level": 80, "extra": "median"}
    forecaster = pv.Forecaster(target, event, "price", model=model, **options)
    past, future = window(cutoff)
    forecaster.update(past)
    return forecaster.predict(future)


def test_each_window_is_forecast_as_if_learned_afresh():
    model = Rolling(LAYOUT)
    for cutoff in CUTOFFS:
        past, future = window(cutoff)
        tables = model.forecast(nested(past), nested(future.drop(LAYOUT.targets)))
        for target in LAYOUT.targets:
            ours = np.array(tables[target].select("0.1", "0.5", "0.9").rows()).transpose(0, 2, 1)
            np.testing.assert_array_equal(ours.reshape(-1, 3), afresh(target, cutoff)[FIELDS])


def test_a_series_too_short_to_forecast_gets_its_last_value():
    past, future = window(2)
    table = Rolling(LAYOUT).forecast(nested(past), nested(future.drop(LAYOUT.targets)))["sales"]
    assert table["predictions"].to_list() == [[y] * HORIZON for y in past.filter(n=1)["sales"]]


def test_frequencies():
    names = ["5min", "h", "D", "B", "W-FRI", "MS", "ME", "QS-OCT", "YE-DEC"]
    assert [*map(every, names)] == ["5m", "1h", "1d", "1bd", "1w", "1mo", "1mo", "1q", "1y"]
    with pytest.raises(ValueError, match="SMS"):
        every("SMS-15")


def scaled_quantile_loss(target, cutoff):
    rows, past = afresh(target, cutoff), window(cutoff)[0]
    scales = past.group_by("id").agg(scale=col(target).diff(7).abs().mean())
    rows = rows.join(scales, on="id")
    errors = rows[target].to_numpy()[:, None] - rows[FIELDS].to_numpy()
    losses = 2 * np.abs(errors * ((errors <= 0) - np.array(QUANTILES)))
    return np.mean(losses / rows["scale"].to_numpy()[:, None])


def test_the_harness_writes_a_file_that_the_leaderboard_reads(tmp_path, monkeypatch):
    monkeypatch.setenv("HF_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("HF_HUB_OFFLINE", "1")
    # So that what the run sets is undone.
    monkeypatch.setenv("FEV_DATASETS_PREFIX", "")
    analysis = pytest.importorskip("fev.analysis", reason="`make test-fev` installs it")
    from fev_bench import run

    (tmp_path / "shops").mkdir()
    TABLE.write_parquet(tmp_path / "shops/train.parquet")
    task = {
        "dataset_path": "shops",
        "dataset_config": "shops",
        "target": LAYOUT.targets,
        "known_dynamic_columns": LAYOUT.known,
        "horizon": HORIZON,
        "num_windows": len(CUTOFFS),
        "seasonality": 7,
        "eval_metric": "SQL",
        "quantile_levels": QUANTILES,
    }
    tasks, output = tmp_path / "tasks.yaml", tmp_path / "results.csv"
    tasks.write_text(json.dumps({"tasks": [task]}))
    run.main(["--tasks", str(tasks), "--data", str(tmp_path), "--output", str(output)])

    losses = [scaled_quantile_loss(name, cutoff) for name in LAYOUT.targets for cutoff in CUTOFFS]
    assert pl.read_csv(output)["test_error"].item() == pytest.approx(np.mean(losses))
    table = analysis.pivot_table(str(output))
    assert table["AutoEnsemble"].item() == pytest.approx(np.mean(losses))
