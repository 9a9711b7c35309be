"""Processor time against AutoETS on M3 monthly and LightGBM on hourly load, all in one run."""

import argparse
from functools import partial
from statistics import median

import polars as pl
from harness import ROUNDS, print_markdown

from raw_tables import ours, rivals, sources
from raw_tables.task import Task, measure

QUICK_SERIES = 100


def compare(task: Task, model: str, rival: str, target: int) -> dict[str, object]:
    theirs = measure(rivals.for_task(task)[rival], task)
    # Our runs are short enough to be noisy.
    runs = [measure(partial(ours.forecast, model), task) for _ in range(ROUNDS)]
    seconds = median(run.seconds for run in runs)
    return {
        "table": task.name,
        "series": task.rows["id"].n_unique(),
        f"{model}'s MASE": runs[0].mase,
        f"{model}'s seconds": seconds,
        "rival": rival,
        "its MASE": theirs.mase,
        "its seconds": theirs.seconds,
        "times faster": round(theirs.seconds / seconds),
        "target": target,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", choices=ours.MODELS, default=ours.MODELS[0])
    parser.add_argument("--quick", action="store_true", help="use a sample of M3")
    options = parser.parse_args()

    monthly = sources.competition("M3", "monthly")
    monthly = monthly.sample(QUICK_SERIES) if options.quick else monthly
    races = [(monthly, "AutoETS", 300), (sources.victorian_load(), "LightGBM", 30)]
    print_markdown(pl.DataFrame(compare(task, options.model, *rival) for task, *rival in races))


if __name__ == "__main__":
    main()
