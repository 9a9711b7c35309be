"""Scores AutoEnsemble with the `fev` package, and writes the results file for its leaderboard."""

import argparse
import os
import time
from pathlib import Path
from typing import Any

import datasets
import fev
import pandas as pd
import polars as pl

from fev_bench.model import Layout, Rolling

TASKS = "https://raw.githubusercontent.com/autogluon/fev/main/benchmarks/fev_bench/tasks.yaml"
MODEL_NAME = "AutoEnsemble"


def evaluate(task: fev.Task) -> dict[str, Any]:
    task.load_full_dataset(num_proc=1)
    layout = Layout(
        item=task.id_column,
        time=task.timestamp_column,
        targets=task.target_columns,
        known=task.known_dynamic_columns,
        frequency=task.freq,
        quantiles=task.quantile_levels,
    )
    model, predictions, seconds = Rolling(layout), [], 0.0
    for window in task.iter_windows():
        past, future = (pl.DataFrame(part.data.table) for part in window.get_input_data())
        if task.max_context_length is not None:
            # Rows that have left the context must be forgotten.
            model = Rolling(layout)
        start = time.perf_counter()
        tables = model.forecast(past, future)
        seconds += time.perf_counter() - start
        predictions.append({name: datasets.Dataset(t.to_arrow()) for name, t in tables.items()})
    return task.evaluation_summary(
        predictions, model_name=MODEL_NAME, training_time_s=0.0, inference_time_s=seconds
    )


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="how the tasks' names start; by default all")
    parser.add_argument("--tasks", default=TASKS, help="a path or URL of fev's YAML")
    parser.add_argument("--data", type=Path, help="a folder of DATASET/*.parquet; else the hub")
    parser.add_argument("--output", type=Path, default=Path("fev-results.csv"))
    options = parser.parse_args(arguments)
    if options.data:
        os.environ["FEV_DATASETS_PREFIX"] = str(options.data.resolve())
        datasets.config.HF_HUB_OFFLINE = True

    tasks = fev.Benchmark.from_yaml(options.tasks).tasks
    tasks = [task for task in tasks if task.task_name.startswith(tuple(options.names) or "")]
    if not tasks:
        parser.error(f"no task's name starts with one of {options.names}")
    summaries = []
    # A task keeps its data, so each is let go in turn.
    while tasks:
        summaries.append(summary := evaluate(tasks.pop(0)))
        print("{task_name:<32}{test_error:8.3f}{inference_time_s:8.1f} s".format_map(summary))
        pd.DataFrame(summaries).to_csv(options.output, index=False)


if __name__ == "__main__":
    main()
