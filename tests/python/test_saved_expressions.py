"""Expressions in a state file come back as they were, and never run code."""

import io
import json
import math
import pickle
from datetime import date, timedelta
from functools import partial, reduce
from operator import or_
from pathlib import Path

import numpy as np
import polars as pl
import polars.selectors as cs
import pytest
from polars import col
from support import assert_same_bits, panel

import polars_viking as pv

pytestmark = pytest.mark.filterwarnings("ignore:nulls in")

FRAME = panel([60]).with_columns(
    day=col("t").cast(pl.Date), shop=pl.format("s{}", col("t") % 3), pair=pl.concat_list("x0", "x1")
)
PAST, FUTURE = FRAME[:40], FRAME[40:]
X = col("x0")
ORDINARY = [
    X.clip(0, math.inf).log1p(),
    X.clip(-math.inf, 1) + pl.when(X > 1).then(math.nan).otherwise(0.1).fill_nan(2),
    sum(X * factor for factor in np.random.default_rng(0).lognormal(size=30).tolist()),
    X.cast(pl.Float32) * pl.lit(0.1, pl.Float32),
    X.rolling_mean(3, weights=[0.1, 0.7, 0.2]).over("shop", order_by="t"),
    X.ewm_mean(half_life=3).shift(1).fill_null(strategy="backward", limit=2),
    X.rolling_quantile(0.3, window_size=4) - X.rolling_std_by("day", "3d"),
    (X - X.mean()) / X.std() + X.rank() + X.cum_sum().diff() + X.pct_change().round(2) ** 2,
    (col("day").dt.ordinal_day() * math.tau / 365.25).sin(),
    col("day").dt.weekday().is_in([6, 7])
    | col("day").is_between(date(1970, 1, 5), date(1970, 2, 1)),
    col("day")
    .cast(pl.Datetime("ms"))
    .dt.replace_time_zone("UTC")
    .dt.convert_time_zone("CET")
    .dt.hour(),
    col("day").dt.is_business_day(holidays=[date(1970, 1, 1)]),
    col("shop").replace_strict({"s0": 1.5}, default=0.0) + col("shop").str.contains("1"),
    col("shop").cast(pl.Enum(["s0", "s1", "s2"])).to_physical(),
    col("pair").list.eval(pl.element() * 2).list.get(0),
    col("pair").list.to_array(2).arr.to_struct(["a", "b"]).struct.field("b"),
    pl.sum_horizontal(cs.starts_with("x") & cs.float()).alias("total"),
    (cs.matches("^x") - cs.by_name("x1")).abs().name.suffix("_size"),
    pl.coalesce(X, pl.int_range(pl.len())),
    pl.sql_expr("x0 * 2 + ABS(x1) / 3"),
    reduce(or_, (col("day") == date(1970, 1, 1) + timedelta(3 * n) for n in range(70))),
    reduce(lambda rest, n: pl.when(col("t") == n).then(n / 7).otherwise(rest), range(100), X),
    reduce(lambda inner, n: (inner + n / 7).abs(), range(150), X),
]


def trained(*features, target="y"):
    forecaster = pv.Forecaster(target, *features, order_by="t")
    forecaster.update(PAST)
    return forecaster


def saved(forecaster):
    forecaster.save(buffer := io.BytesIO())
    return io.BytesIO(buffer.getvalue())


def saved_with_texts(forecaster, **roles):
    """A file that holds these texts, as one from another version of Polars or of ours might."""
    return io.BytesIO(forecaster._store.to_bytes(json.dumps(roles)))


def text_of(expression):
    return expression.meta.serialize(format="json")


def unreadable(expression):
    return text_of(expression).replace('"function":', '"older_spelling":')


@pytest.mark.parametrize("feature", ORDINARY, ids=range(len(ORDINARY)))
def test_ordinary_expressions_come_back(feature):
    forecaster = trained(feature)
    assert_same_bits(
        pv.Forecaster.load(saved(forecaster)).update(FUTURE), forecaster.update(FUTURE)
    )


@pytest.mark.parametrize(
    "feature",
    [
        X.map_batches(abs, return_dtype=pl.Float64),
        X.name.map(str.upper),
        X.rolling_map(sum, 2),
        pl.fold(0, max, [X]),
        pl.reduce(max, [X]),
        pl.cum_reduce(max, [X]),
        pl.struct(X).name.map_fields(str.upper),
        pv.forecast("x0").struct[0],
    ],
    ids=range(8),
)
def test_code_is_not_saved(feature, tmp_path):
    with pytest.raises(ValueError, match=r"Python function .* compute the column beforehand"):
        pv.Forecaster("y", feature, order_by="t").save(tmp_path / "state")
    assert not list(tmp_path.iterdir())


def test_what_would_come_back_changed_is_not_saved():
    with pytest.raises(ValueError, match="'x0' of features would not come back"):
        saved(trained(X.clip(0, pl.lit(np.float32("inf"), pl.Float32))))


def test_an_expression_too_deep_for_json_is_neither_saved_nor_mistaken():
    feature = sum([X.abs()] * 600, X)
    forecaster = trained(feature)
    with pytest.raises(ValueError, match="too many operations"):
        saved(forecaster)
    with pytest.warns(UserWarning, match="x0"):
        loaded = pv.Forecaster.load(saved_with_texts(forecaster, features=[text_of(feature)]))
    with pytest.raises(ValueError, match="x0"):
        loaded.predict(FUTURE)


def mark(path):
    Path(path).touch()
    return str.upper


class Marker:
    """A callback that leaves a file behind when it is unpickled."""

    def __init__(self, path):
        self.path = str(path)

    def __call__(self, name):
        return name.upper()

    def __reduce__(self):
        return partial(mark, self.path), ()


def test_a_saved_callback_is_not_run_and_not_lost(tmp_path):
    feature, marker = X.name.map(str.upper), tmp_path / "marker"
    forecaster, tree = trained(feature, "x1"), json.loads(text_of(feature))
    callback = tree["RenameAlias"]["function"]
    callback["Map"] = callback["Map"][:3] + list(pickle.dumps(Marker(marker)))
    file = saved_with_texts(forecaster, features=[json.dumps(tree), text_of(col("x1"))])
    for _ in range(2):
        with pytest.warns(UserWarning, match="X0"):
            loaded = pv.Forecaster.load(file)
        assert_same_bits(loaded.state, forecaster.state)
        with pytest.raises(ValueError, match=r"X0.*columns="):
            loaded.update(FUTURE)
        # Once supplied, it can be used but not saved, so the next load asks again.
        supplied = pv.Forecaster.load(saved(loaded), columns=[feature])
        assert_same_bits(supplied.predict(FUTURE), forecaster.predict(FUTURE))
        file = saved(supplied)
    assert not marker.exists()
    pl.Expr.deserialize(io.StringIO(json.dumps(tree)), format="json")
    assert marker.exists()


@pytest.mark.parametrize(
    "features",
    [
        [X.abs(), col("x1")],
        [X.abs(), col("x1").exp()],
        [X.abs(), cs.ends_with("1")],
        [col("t").sin(), X],
        [cs.starts_with("x").abs()],
        [X.abs().alias("x1"), col("x1").alias("other")],
    ],
    ids=range(6),
)
def test_an_unreadable_expression_is_never_its_raw_column(features):
    forecaster = trained(*features)
    file = saved_with_texts(
        forecaster, features=[unreadable(features[0]), *map(text_of, features[1:])]
    )
    with pytest.warns(UserWarning, match="columns="):
        loaded = pv.Forecaster.load(file)
    for method in (loaded.update, loaded.predict):
        with pytest.raises(ValueError, match=r"\['(x0|x1|t)'.*columns="):
            method(FUTURE)
    supplied = pv.Forecaster.load(saved(loaded), columns=features[0])
    assert_same_bits(supplied.predict(FUTURE), forecaster.predict(FUTURE))
    assert_same_bits(pv.Forecaster.load(saved(supplied)).update(FUTURE), forecaster.update(FUTURE))


def test_a_column_that_cannot_be_mistaken_may_come_ready_made():
    feature = X.abs().alias("size")
    forecaster = trained(feature, "x1")
    with pytest.warns(UserWarning, match="size"):
        loaded = pv.Forecaster.load(
            saved_with_texts(forecaster, features=[unreadable(feature), text_of(col("x1"))])
        )
    rows = FUTURE.with_columns(feature)
    assert_same_bits(loaded.update(rows), forecaster.update(rows))


def test_an_unreadable_target_is_supplied_under_its_own_name():
    target, lag = col("y").abs(), col("y").shift(1)
    forecaster = trained(lag, target=target)
    file = saved_with_texts(
        forecaster, target=[unreadable(target.alias("y (target)"))], features=[text_of(lag)]
    )
    assert_same_bits(
        pv.Forecaster.load(file, columns=[target]).update(FUTURE), forecaster.update(FUTURE)
    )


def test_columns_replace_readable_expressions_of_their_names():
    forecaster = trained(col("t").sin())
    loaded = pv.Forecaster.load(saved(forecaster), columns=[col("t").sin() + 0])
    assert_same_bits(loaded.predict(FUTURE), forecaster.predict(FUTURE))
    with pytest.raises(ValueError, match=r"'x1' is not allowed: no saved column"):
        pv.Forecaster.load(saved(forecaster), columns=[col("x1").sin()])
