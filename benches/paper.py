"""Reruns the paper's section V, prints its tables, and draws its figures into a folder."""

import itertools
import sys
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import altair as alt
import numpy as np
import polars as pl
import simulations
from harness import FEATURES, print_markdown

import polars_viking as pv

Model = pv.Viking | pv.AutoViking | pv.Kalman | pv.VBAKF | pv.SWVAKF

GRID = np.exp(-np.arange(1, 11))
PAIRS = list(itertools.product(GRID, GRID))
CONSTANT_DRIFTS = 2.0 ** np.arange(-12, 2.1, 0.5)
DRAWS = [1, 2, 3, 5, 10, 20, 50, 100]
SETTINGS = {
    "well specified, iid": (True, True),
    "well specified, not iid": (False, True),
    "misspecified, iid": (True, False),
    "misspecified, not iid": (False, False),
}


def run(frame: pl.DataFrame, model: Model) -> pl.DataFrame:
    fields = pv.forecast("y", FEATURES, model=model, by="id", intercept=False)
    return frame.with_columns(fields).unnest("viking")


def mean_squared_error(
    frame: pl.DataFrame, model: Model, start: int = simulations.ROWS // 2
) -> float:
    """Infinite if any run diverged."""
    errors = run(frame, model).filter(pl.col("t") >= start).select(pl.col("y") - pl.col("forecast"))
    return float(np.mean(errors.to_series().fill_null(np.inf).to_numpy() ** 2))


def tune(
    frame: pl.DataFrame, models: Iterable[Model], start: int = simulations.ROWS // 2
) -> tuple[float, Model]:
    """The best after the fact, as in the paper."""
    return min(
        ((mean_squared_error(frame, model, start), model) for model in models),
        key=lambda pair: pair[0],
    )


def resonator() -> alt.Chart:
    frame, transition = simulations.resonator(), simulations.RESONATOR_TRANSITION
    prior = pv.Prior(drift_variance=simulations.RESONATOR_DRIFT)
    grids: dict[str, list[Model]] = {
        "Viking": [
            pv.Viking(prior, rho_a=rho, learn_drift=False, transition=transition) for rho in GRID
        ],
        "VB-AKF": [pv.VBAKF(prior, 1 - rho, transition=transition) for rho in GRID],
        "true variances": [pv.Kalman(replace(prior, noise_variance=pl.col("noise")), transition)],
        "AutoViking": [pv.AutoViking()],
    }
    best = {name: tune(frame, models, start=10) for name, models in grids.items()}
    print_markdown(
        pl.DataFrame({"Resonator": list(best), "RMSE": [error**0.5 for error, _ in best.values()]}),
        4,
    )

    paths = frame.filter(id=0).select(
        "t",
        *(
            pv.forecast(
                "y", FEATURES, model=best[name][1], intercept=False, extra=["noise_variance"]
            )
            .struct.field("noise_variance")
            .alias(name)
            for name in ("Viking", "VB-AKF", "true variances")
        ),
    )
    chart = alt.Chart(paths.gather_every(3).unpivot(index="t"), width=600, height=220).mark_line(
        strokeWidth=1.2
    )
    return chart.encode(
        alt.X("t:Q"), alt.Y("value:Q", title="noise variance"), alt.Color("variable:N", title=None)
    )


def contenders(is_well_specified: bool) -> dict[str, list[Model]]:
    prior, transition = pv.Prior(), None if is_well_specified else simulations.CONTRACTION
    grids: dict[str, list[Model]] = {}
    if is_well_specified:
        truth = [share * pl.col("drift") for share in simulations.DRIFTING.tolist()]
        grids["Kalman, true variances"] = [
            pv.Kalman(pv.Prior(noise_variance=pl.col("noise"), drift_variance=truth))
        ]
    for name, shape in [("q·D(0,0,1,1,1)", simulations.DRIFTING), ("q·I", 1.0)]:
        grids[f"Kalman, Q = {name}"] = [
            pv.Kalman(pv.Prior(drift_variance=q * shape), transition) for q in CONSTANT_DRIFTS
        ]
    for drift in ("diagonal", "scalar"):
        grids[f"Viking, {drift}"] = [
            pv.Viking(prior, drift, a, b, transition=transition) for a, b in PAIRS
        ]
    for drift, window in itertools.product(("full", "diagonal", "scalar"), (5, 20)):
        grids[f"SWVAKF, {drift}, L = {window}"] = [
            pv.SWVAKF(prior, window, 1 - a, 1 - b, drift, transition) for a, b in PAIRS
        ]
    grids["Viking, diagonal, untuned"] = [pv.Viking(prior, transition=transition)]
    grids["AutoViking, untuned"] = [pv.AutoViking()]
    return grids


def regressions() -> tuple[alt.FacetChart, alt.Chart]:
    errors, draws = [], []
    for setting, (is_iid, is_well_specified) in SETTINGS.items():
        frame = simulations.regression(is_iid, is_well_specified)
        for name, models in contenders(is_well_specified).items():
            error, model = tune(frame, models)
            errors.append({"setting": setting, "Model": name, "MSE": error})
            if isinstance(model, pv.Viking) and len(models) > 1:
                by_count = np.array(
                    [mean_squared_error(frame, replace(model, n_mc=n)) for n in DRAWS]
                )
                draws.append(
                    pl.DataFrame(
                        {
                            "Run": f"{model.drift}, {setting}",
                            "n_mc": DRAWS,
                            "ratio": by_count / by_count[0],
                        }
                    )
                )
    table, ratios = pl.DataFrame(errors), pl.concat(draws)
    print_markdown(table.pivot("setting", index="Model", values="MSE"))
    print_markdown(ratios.pivot("n_mc", index="Run", values="ratio"))

    dots = (
        alt.Chart(table, width=260)
        .mark_circle(size=60, opacity=1)
        .encode(
            alt.X("MSE:Q", scale=alt.Scale(zero=False)),
            alt.Y(
                "Model:N",
                sort=table["Model"].unique(maintain_order=True).to_list(),
                title=None,
                axis=alt.Axis(grid=True),
            ),
            alt.Color("family:N", legend=None),
        )
        .transform_calculate(family="split(datum.Model, ',')[0]")
    )
    lines = (
        alt.Chart(ratios, width=420, height=260)
        .mark_line(point=True)
        .encode(
            alt.X("n_mc:Q", scale=alt.Scale(type="log")),
            alt.Y("ratio:Q", title="MSE over that at n_mc = 1", scale=alt.Scale(zero=False)),
            alt.Color("Run:N", title=None, legend=alt.Legend(labelLimit=300)),
        )
    )
    facets = dots.facet(alt.Facet("setting:N", sort=list(SETTINGS), title=None), columns=2)
    return facets.resolve_scale(x="independent"), lines


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    for figure, chart in zip(
        ("resonator", "settings", "draws"), (resonator(), *regressions()), strict=True
    ):
        chart.save(folder / f"paper-{figure}.png", scale_factor=1.5)
