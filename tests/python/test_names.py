"""Users' names stay text in tables, charts and Nixtla's format."""

import polars as pl
import polars.selectors as cs
import pytest
from support import assert_same_bits, drawn, panel, texts
from utilsforecast.evaluation import evaluate
from utilsforecast.losses import mae

import polars_viking as pv

FRAME = panel([30, 30], features=1)
AUTO = pv.AutoViking()
AWKWARD = ["two\nlines", "^a$", "*", "a.b[0]", 'it\'s "so"', "back\\slash\\"]


def backtest(frame=FRAME, models=("auto",), by="id"):
    return pv.backtest(frame, "y", models=dict.fromkeys(models, AUTO), by=by, order_by="t")


@pytest.mark.parametrize("name", AWKWARD)
@pytest.mark.parametrize("role", ["id", "t", "y", "x0"])
def test_any_column_name_in_a_backtest(role, name):
    def run(frame, model):
        key, time, target, feature = (cs.by_index(place) for place in range(4))
        return pv.backtest(frame, target, feature, models={model: AUTO}, by=key, order_by=time)

    ours, plain = run(FRAME.rename({role: name}), name), run(FRAME, "auto")
    assert ours.forecasts.drop("model").rows() == plain.forecasts.drop("model").rows()
    assert ours.scores("series").drop("model").rows() == plain.scores("series").drop("model").rows()
    shown = " ".join(name.split())
    assert shown in texts(ours.plot(1))
    assert shown in texts(ours.plot_diagnostics())


def test_diagnostics_tell_thirty_models_apart():
    models = [f"model {number}" for number in range(30)]
    svg = drawn(backtest(models=models).plot_diagnostics())
    assert {*models, "naive"} <= set(svg.itertext())
    lines = [path.attrib for path in svg.iter() if "model: " in path.get("aria-label", "")]
    assert len({(line["stroke"], line.get("stroke-dasharray")) for line in lines}) == 31


@pytest.mark.parametrize("name", ["y", "ds", "cutoff", "metric", "unique_id", "^a$", "auto-lo-90"])
def test_a_model_whose_name_nixtla_would_misread(name):
    with pytest.warns(UserWarning, match="would misread"):
        table = backtest(models=[name, "auto", "y_model"]).to_nixtla()
    plain = backtest().to_nixtla()
    assert_same_bits(table[plain.columns], plain)
    errors = evaluate(table, [mae]).drop("unique_id", "metric", "naive")
    assert errors.width == 3
    assert all(column.equals(errors["auto"]) for column in errors)


@pytest.mark.parametrize(
    "keys",
    [
        [("x/y", "z"), ("x", "y/z")],
        [("x/y", "z"), ("x", "y/z"), ("x\\", "y/z"), ("x/y\\", "z")],
        [("a", None), ("a", "null"), ("a", "\\N")],
    ],
)
def test_distinct_keys_get_distinct_ids(keys):
    frame = panel([30]).join(pl.DataFrame(keys, ["a", "b"], orient="row"), how="cross")
    assert backtest(frame, by=["a", "b"]).to_nixtla()["unique_id"].n_unique() == len(keys)


def test_ids_are_escaped_only_where_they_would_merge():
    table = backtest(FRAME.with_columns(a=pl.lit("x/y")), by=["a", "id"]).to_nixtla()
    assert set(table["unique_id"]) == {"x/y/0", "x/y/1"}


@pytest.mark.parametrize("role", ["y", "x0", "id", "t"])
def test_a_name_with_a_nul_is_refused(role):
    names = {name: name + "\0" * (name == role) for name in ("y", "x0", "id", "t")}
    target, feature, key, time = names.values()
    with pytest.raises(ValueError, match="NUL"):
        pv.forecast(target, feature, by=key, order_by=time)
    with pytest.raises(ValueError, match="NUL"):
        pv.Forecaster(target, pl.col("^x0.*$"), by=key, order_by=time).update(panel().rename(names))


@pytest.mark.parametrize(
    "key", [pl.duration(days="id"), pl.lit(pl.Series([b"\xff", b"\xfe"])).gather("id")]
)
def test_a_key_that_has_no_cast_to_text_gets_an_id(key):
    table = backtest(FRAME.with_columns(a=1, b=key), by=["a", "b"]).to_nixtla()
    assert table["unique_id"].n_unique() == 2
