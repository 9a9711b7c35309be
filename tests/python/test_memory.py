"""A shortage of memory is a `MemoryError` that gives the size and changes nothing."""

import sys

import pytest
from support import run_python

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="limits memory as Linux does")

PRELUDE = """
import copy, io, pickle, re, resource, sys
from contextlib import contextmanager
import polars as pl, polars_viking as pv

def status(field):
    return 1024 * int(re.search(field + r":\\s*(\\d+)", open("/proc/self/status").read())[1])

@contextmanager
def short_of_memory(spare=100e6):
    before = resource.getrlimit(resource.RLIMIT_DATA)
    resource.setrlimit(resource.RLIMIT_DATA, (status("VmData") + int(spare), before[1]))
    try:
        yield
        raise SystemExit("there was no MemoryError")
    except MemoryError as error:
        assert re.search(r"needs about [\\d.]+ [kMG]B", str(error)), error
    finally:
        resource.setrlimit(resource.RLIMIT_DATA, before)

def rows(series, times):
    frame = pl.DataFrame({"id": series}).join(pl.DataFrame({"t": times}), how="cross")
    return frame.with_columns(y=(pl.col("id") + pl.col("t") ** 2) % 7 + 1.0).rechunk()

def learned(model, frame):
    forecaster = pv.Forecaster("y", model=model, by="id", order_by="t", every=1, level=80)
    forecaster.update(frame)
    return forecaster
"""


def check(code, *arguments):
    run_python(PRELUDE + code, *arguments, POLARS_MAX_THREADS="2")


@pytest.mark.parametrize(
    ("model", "series", "steps"),
    [("AutoEnsemble(season=[24, 168])", 10_000, 50), ("Viking()", 600_000, 1)],
    ids=["states that grow", "many small states"],
)
def test_an_update_that_cannot_fit_leaves_every_series_as_it_was(model, series, steps):
    check(f"""
forecaster = learned(pv.{model}, rows(range(100), range(1)))
before, more = pickle.dumps(forecaster), rows(range({series}), range(1, 1 + {steps}))
with short_of_memory():
    forecaster.update(more)
assert pickle.dumps(forecaster) == before
few = more.filter(pl.col("id") < 3)
assert forecaster.update(few).equals(pickle.loads(before).update(few))
""")


def test_results_that_cannot_fit_are_refused():
    check("""
forecaster = learned(pv.AutoEnsemble(), rows(range(2000), range(5)))
future = forecaster.future(4000)
for ask in (
    lambda: forecaster.future(10_000),
    lambda: forecaster.predict(future),
    lambda: forecaster.predict_total(future, by=["id", "t"]),
    lambda: forecaster.simulate(10, paths=2000),
):
    with short_of_memory():
        ask()
""")


def test_copies_of_a_state_that_cannot_fit_are_refused(tmp_path):
    code = """
forecaster = learned(pv.Viking(), rows(range(300_000), range(1)))
forecaster.save(sys.argv[1])
for ask in (copy.copy, pickle.dumps, lambda _: pv.Forecaster.load(sys.argv[1])):
    with short_of_memory():
        ask(forecaster)
"""
    check(code, tmp_path / "state.parquet")


def test_future_rows_take_about_their_own_size():
    check("""
forecaster = learned(pv.Viking(), rows(range(1000), range(1)))
forecaster.future(1)
before = status("VmRSS")
future = forecaster.future(5000)
assert status("VmHWM") - before < 2 * future.estimated_size()
""")
