"""MASE and processor time on nine competition sets and five hourly or daily tables."""

import argparse
import json
import sys
from functools import partial
from pathlib import Path

import polars as pl
from harness import print_markdown

from raw_tables import ours, rivals, sources
from raw_tables.chart import error_against_time
from raw_tables.task import Method, Score, Task, measure

PUBLISHED = Path(__file__).with_name("published.csv")
HOURLY_AND_DAILY = "Hourly and daily"
CACHE = Path(__file__).parents[2] / ".cache/rivals"


def remembered(file: Path, method: Method, task: Task) -> Score:
    if not file.exists():
        print(f"running {file.stem}", file=sys.stderr, flush=True)
        file.write_text(json.dumps(measure(method, task)._asdict()))
    return Score(**json.loads(file.read_text()))


def kind_of(task: Task) -> str:
    """M1 and Tourism stand apart, because nothing in the models was chosen on them."""
    if task.has_dates:
        return HOURLY_AND_DAILY
    return "M3" if task.name.startswith("M3") else "M1 and Tourism"


def run(task: Task, model: str, cache: Path) -> pl.DataFrame:
    scores = {model: measure(partial(ours.forecast, model), task)}
    for name, rival in rivals.for_task(task).items():
        scores[name] = remembered(cache / f"{task.name}, {name}.json", rival, task)
    return pl.DataFrame(
        {"table": task.name, "method": name, **score._asdict()} for name, score in scores.items()
    ).with_columns(kind=pl.lit(kind_of(task)))


def with_published(results: pl.DataFrame) -> pl.DataFrame:
    wide = pl.read_csv(PUBLISHED, comment_prefix="#")
    published = wide.unpivot(index="table", variable_name="method", value_name="mase")
    kinds = results.select("table", "kind").unique()
    published = published.join(kinds, on="table", maintain_order="left")
    return pl.concat([results, published], how="diagonal")


def summarise(results: pl.DataFrame) -> pl.DataFrame:
    """The geometric mean of each method's MASE over the baseline's, and its total time, on the
    tables that every method of their kind has a figure for."""
    methods = pl.col("method").n_unique()
    baseline = pl.col("mase").filter(pl.col("method") == rivals.BASELINE).first().over("table")
    return (
        results.filter(methods.over("table") == methods.over("kind"))
        .with_columns(error=pl.col("mase") / baseline)
        .group_by("kind", "method", maintain_order=True)
        .agg(
            pl.len().alias("tables"),
            pl.col("error").log().mean().exp(),
            pl.when(pl.col("seconds").count() > 0).then(pl.col("seconds").sum()),
        )
    )


def report(results: pl.DataFrame, model: str) -> None:
    has_dates = pl.col("kind") == HOURLY_AND_DAILY
    for part in (results.filter(~has_dates), results.filter(has_dates)):
        print("MASE\n")
        print_markdown(with_best_in_bold(part, "mase", "table").pivot("method", index="table"))
    print("Processor seconds\n")
    timed = results.drop_nulls("seconds").filter(pl.col("method") != rivals.BASELINE)
    print_markdown(timed.pivot("method", index="table", values="seconds"), 2)
    print("MASE over seasonal naive's, as a geometric mean, and total seconds\n")
    print_markdown(by_kind(results))
    print("MASE beside the best rival's\n")
    print_markdown(beside_the_best(results, model))


def by_kind(results: pl.DataFrame) -> pl.DataFrame:
    summary = summarise(results).filter(pl.col("method") != rivals.BASELINE)
    seconds = summary["seconds"].map_elements(" ({:.1f} s)".format, pl.String).fill_null("")
    cells = with_best_in_bold(summary, "error", "kind").with_columns(pl.col("error") + seconds)
    return cells.pivot("kind", index="method").rename({"method": "Method"})


def beside_the_best(results: pl.DataFrame, model: str) -> pl.DataFrame:
    cells = with_best_in_bold(results, "mase", "table").with_columns(order=results["mase"])
    is_ours = pl.col("method") == model
    best = pl.col("method", "mase").sort_by(is_ours, "order").first()
    table = cells.group_by(Table="table", maintain_order=True).agg(
        pl.col("mase").filter(is_ours).first().alias(model), best
    )
    return table.rename({"method": "Best rival", "mase": "Its MASE"})


def with_best_in_bold(results: pl.DataFrame, score: str, among: str) -> pl.DataFrame:
    text = pl.col(score).map_elements("{:.3f}".format, pl.String)
    is_best = pl.col(score) == pl.col(score).min().over(among)
    marked = pl.when(is_best).then(pl.format("**{}**", text)).otherwise(text)
    return results.select(among, "method", marked.alias(score))


def draw(results: pl.DataFrame, model: str, file: Path) -> None:
    summary = summarise(results).filter(pl.col("method") != rivals.BASELINE)
    summary = summary.with_columns(kind=pl.format("{} ({} tables)", "kind", "tables"))
    # The pretrained models lie too close together to label more than the best.
    best = summary.filter(pl.col("seconds").is_null()).sort("error").unique("kind", keep="first")
    best = best.with_columns(method=pl.format("{} (published)", "method"))
    error_against_time(pl.concat([summary.drop_nulls(), best]), model).save(file, scale_factor=2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", choices=ours.MODELS, default=ours.MODELS[0])
    parser.add_argument("--quick", action="store_true", help="use a sample of each table")
    parser.add_argument("--chart", type=Path, help="where to draw error against time")
    parser.add_argument(
        "--cache", type=Path, default=CACHE, help="the rivals' results; delete it to rerun them"
    )
    options = parser.parse_args()

    cache = options.cache / ("quick" if options.quick else "full")
    cache.mkdir(parents=True, exist_ok=True)
    tasks = [task.sample() if options.quick else task for task in sources.load()]
    results = pl.concat(run(task, options.model, cache) for task in tasks)
    # The published figures are for whole sets, so they say nothing about a sample.
    results = results if options.quick else with_published(results)
    report(results, options.model)
    if options.chart:
        draw(results, options.model, options.chart)


if __name__ == "__main__":
    main()
