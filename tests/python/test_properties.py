"""The promises, on frames and settings drawn at random."""

import json

import numpy as np
import polars as pl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from polars.plugins import register_plugin_function
from polars.testing.parametric import dtypes, series
from support import EXTRAS, assert_same_bits, forecast, panel

import polars_viking as pv
from polars_viking import _native
from polars_viking._input.columns import Columns
from polars_viking._settings.options import encode_options

pytestmark = pytest.mark.filterwarnings("ignore:nulls in")

seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=200,
    suppress_health_check=list(HealthCheck),
)
variances = st.sampled_from([0.0, 1e-12, 0.1, 1e6])
priors = st.builds(
    pv.Prior,
    coefficients=st.floats(-5, 5),
    covariance=variances,
    noise_variance=variances.filter(bool),
    drift_variance=variances,
    noise_uncertainty=st.floats(0, 5),
    drift_uncertainty=variances,
)
transitions = st.none() | st.floats(-1.5, 1.5)
forgetting = st.floats(0.01, 1)
viking_settings = {
    "drift": st.sampled_from(["diagonal", "scalar"]),
    "rho_a": st.floats(0, 1),
    "rho_b": variances,
    "n_mc": st.integers(0, 20),
    "n_iter": st.integers(1, 3),
    "seed": st.integers(0, 2**64 - 1),
}
models = st.one_of(
    st.just(pv.AutoViking()),
    st.builds(pv.Viking, **viking_settings),
    st.builds(
        pv.Viking,
        priors,
        learn_noise=st.booleans(),
        learn_drift=st.booleans(),
        transition=transitions,
        **viking_settings,
    ),
    st.builds(pv.Kalman, priors, transitions),
    st.builds(pv.VBAKF, priors, forgetting, st.integers(1, 3), transitions),
    st.builds(
        pv.SWVAKF,
        priors,
        st.integers(1, 6),
        forgetting,
        forgetting,
        st.sampled_from(["full", "diagonal", "scalar"]),
        transitions,
    ),
)
options = st.fixed_dictionaries(
    {
        "intercept": st.booleans(),
        "every": st.sampled_from([None, 1]),
        "breaks": st.sampled_from([None, pl.col("t") % 13 == 0]),
        "level": st.just([80]),
        "extra": st.just(EXTRAS),
    }
)


@st.composite
def frames(draw):
    """Uneven, shuffled, gappy series in chunks and slices, with nulls and extreme values."""
    lengths = draw(st.lists(st.integers(1, 70), min_size=1, max_size=11))
    seed = draw(st.integers(0, 1000))
    frame = panel(lengths, draw(st.integers(1, 7)), draw(st.sampled_from([0, 0.3])), seed)
    extremes = st.sampled_from([None, np.nan, 0.0, 5e-324, 1e-160, -1e15, 1e160, 1.7e308])
    places = st.tuples(st.sampled_from(["y", "x0"]), st.integers(0, len(frame) - 1), extremes)
    for column, row, value in draw(st.lists(places, max_size=4)):
        frame[row, column] = value
    frame = frame.sample(fraction=1, shuffle=True, seed=seed)
    chunked = pl.concat(frame.iter_slices(draw(st.integers(1, 200))), rechunk=False)
    return chunked.slice(draw(st.integers(0, len(frame) // 4)))


@seeded
@given(frames(), models, options, st.integers(1, 4))
def test_series_stand_alone_and_results_are_sound(frame, model, options, horizon):
    result = forecast(frame, model, horizon=horizon, **options)
    assert (result["forecast"].is_not_null() == (result["status"] == "ok")).all()
    assert (result["variance"].is_finite() & (result["variance"] > 0)).all()
    together = frame.hstack(result).sort("id", "t")
    for rows in together.partition_by("id"):
        assert (rows["status"] == "diverged").is_sorted()
        alone = forecast(rows.select(frame.columns).rechunk(), model, horizon=horizon, **options)
        assert_same_bits(rows.select(result.columns), alone)


@seeded
@given(frames(), models, options, st.integers(0, 70))
def test_the_future_changes_nothing_and_batches_agree(frame, model, options, cut):
    whole, early = frame.hstack(forecast(frame, model, **options)), pl.col("t") < cut
    forecaster = pv.Forecaster("y", pl.col("^x.*$"), model=model, by="id", order_by="t", **options)
    for part in (early, ~early):
        assert_same_bits(forecaster.update(frame.filter(part)), whole.filter(part))
    assert forecaster.state.height == frame["id"].n_unique()


@seeded
@given(frames(), models)
def test_smoothing_and_fitting_take_any_values(frame, model):
    arguments, keys = ("y", pl.col("^x.*$")), {"by": "id", "order_by": "t"}
    smoothed = frame.select(pv.smooth(*arguments, model=model, **keys)).unnest("viking")
    assert smoothed["fitted"].is_finite().all()
    assert (pv.fit_variances(frame, *arguments, **keys)["noise_variance"] > 0).all()


@settings(seeded, max_examples=600)
@given(
    st.sampled_from(["y", "x0", "id", "t", "broken"]),
    dtypes(nesting_level=1).flatmap(lambda dtype: series(dtype=dtype, min_size=6, max_size=6)),
    st.sampled_from([None, 1, "1d", "1mo"]),
)
def test_any_dtype_in_any_role_gives_a_result_or_names_the_column(name, column, every):
    frame = panel([6]).with_columns(broken=False).with_columns(column.alias(name))
    forecaster = pv.Forecaster("y", "x0", by="id", order_by="t", breaks="broken", every=every)
    try:
        plan = frame.lazy().select(
            pv.forecast("y", "x0", by="id", order_by="t", breaks="broken", every=every)
        )
        outcome = plan.collect().schema == plan.collect_schema()
        forecaster.update(frame)
        outcome &= forecaster.state.height == frame["id"].n_unique()
    except pl.exceptions.ComputeError as error:
        outcome = any(text in str(error) for text in (f'"{name}"', f"{name}=", "every = "))
        outcome = outcome or str(error)
    assert outcome is True


def paths(node, path=()):
    yield path
    if isinstance(node, dict | list):
        for key in node if isinstance(node, dict) else range(len(node)):
            yield from paths(node[key], (*path, key))


json_values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=4),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=2)
    ),
)


@settings(seeded, max_examples=1000)
@given(models, json_values, st.data())
def test_damaged_plugin_settings_are_run_or_refused(model, value, data):
    task = {"forecast": json.loads(encode_options(model, True, every=1, level=[90], extra=EXTRAS))}
    *parents, last = data.draw(st.sampled_from(list(paths(task))[1:]))
    node = task
    for key in parents:
        node = node[key]
    node[last] = value
    expression = register_plugin_function(
        plugin_path=_native.__file__,
        function_name="viking",
        args=Columns.parse("y", ["x0"], "id", "t").pack(),
        kwargs={"task": json.dumps(task)},
    )
    try:
        outcome = panel([3]).select(expression).height == 3
    except pl.exceptions.ComputeError as error:
        outcome = "is not allowed" in str(error) or "every=" in str(error) or str(error)
    assert outcome is True
