"""The saved file: its format, its atomicity, and what damage does."""

import io
import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import polars as pl
import pyarrow.parquet as pq
import pytest
from support import (
    ENSEMBLES,
    MODELS,
    ROOT,
    assert_close,
    assert_same_bits,
    forecast,
    panel,
    run_python,
)

import polars_viking as pv

FRAME = panel([50, 50])
PAST, FUTURE = FRAME.filter(pl.col("t") < 35), FRAME.filter(pl.col("t") >= 35)
FIXTURES = sorted((ROOT / "tests/fixtures").glob("v*/*.parquet"))


@pytest.fixture
def path(tmp_path):
    forecaster = pv.Forecaster("y", "x0", "x1", by="id", order_by="t")
    forecaster.update(PAST)
    forecaster.save(tmp_path / "state.parquet")
    return tmp_path / "state.parquet"


def test_another_process_carries_on(path):
    code = """
import sys, polars_viking as pv, test_state_file as test
pv.Forecaster.load(sys.argv[1]).update(test.FUTURE).write_parquet(sys.argv[2])
"""
    run_python(code, path, path.with_name("result"))
    expected = FRAME.hstack(forecast(FRAME, pv.Viking())).filter(pl.col("t") >= 35)
    assert_same_bits(pl.read_parquet(path.with_name("result")), expected)


def test_the_file_is_plain_parquet(path):
    assert pl.read_parquet(path)["key"].to_list() == ['[{"integer":0}]', '[{"integer":1}]']
    metadata = pq.read_metadata(path).metadata
    assert metadata[b"polars_viking.format_version"] == b"3"
    assert (
        json.loads(metadata[b"polars_viking.settings"])["options"]["model"]["viking"]["n_mc"] == 10
    )
    assert [entry.name for entry in path.parent.iterdir()] == [path.name]


def test_every_model_has_a_fixture():
    newer_than_version_1 = {"aggregate", *ENSEMBLES}
    names = {fixture.stem for fixture in FIXTURES if fixture.parent.name == "v1"}
    assert names == set(MODELS) - newer_than_version_1
    for folder in {fixture.parent for fixture in FIXTURES if fixture.parent.name != "v1"}:
        assert {fixture.stem for fixture in folder.glob("*.parquet")} == set(MODELS)


@pytest.mark.parametrize("fixture", FIXTURES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_files_of_every_format_version_carry_on(fixture):
    expected = pl.read_csv(fixture.with_name("expected.csv")).filter(model=fixture.stem)
    ours = pv.Forecaster.load(fixture).update(expected.drop("forecast", "variance"))
    if fixture.stem in ENSEMBLES and fixture.parent != FIXTURES[-1].parent:
        # Its members have changed since. test_ensemble_upgrade.py has the ordinary series.
        moves = (ours["forecast"] - expected["forecast"]).abs() / expected["variance"].sqrt()
        assert moves.null_count() == expected["forecast"].null_count()
        assert moves.median() < 0.25
        return
    for name in ("forecast", "variance"):
        assert_close(ours[name], expected[name].to_numpy())


def test_any_truncation_or_changed_byte_is_refused(path):
    whole, random = path.read_bytes(), np.random.default_rng(0)
    for place in range(len(whole)):
        changed = bytearray(whole)
        changed[place] ^= random.integers(1, 256)
        for damaged in (whole[:place], changed):
            path.write_bytes(damaged)
            with pytest.raises(ValueError, match=r"cannot load .*(truncated|altered|newer)"):
                pv.Forecaster.load(path)


def test_newer_rewritten_and_foreign_files_are_refused(path):
    table = pq.read_table(path)
    metadata = pq.read_metadata(path).metadata
    for change, pattern in [
        ({b"polars_viking.format_version": b"4"}, r"version 4, newer .* upgrade"),
        ({}, "altered"),
    ]:
        pq.write_table(table[:1].replace_schema_metadata(metadata | change), path)
        with pytest.raises(ValueError, match=pattern):
            pv.Forecaster.load(path)
    FRAME.write_parquet(path)
    with pytest.raises(ValueError, match=r"not a file that Forecaster\.save wrote"):
        pv.Forecaster.load(path)
    with pytest.raises(FileNotFoundError):
        pv.Forecaster.load(path.with_name("absent"))


@pytest.mark.parametrize("fixture", FIXTURES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_an_older_file_is_whole_when_saved_again(fixture):
    old, buffer = pv.Forecaster.load(fixture), io.BytesIO()
    old.save(buffer)
    new = pv.Forecaster.load(io.BytesIO(buffer.getvalue()))
    rows = pl.read_csv(fixture.with_name("expected.csv")).filter(model=fixture.stem)
    rows = rows.drop("forecast", "variance")
    assert_same_bits(new.state, old.state)
    assert_same_bits(new.update(rows), old.update(rows))


def test_file_objects_hold_the_same_file(path):
    class Trickle(io.BytesIO):
        def write(self, data):
            return super().write(data[:100])

    with path.open("rb") as file:
        pv.Forecaster.load(file).save(buffer := Trickle())
    assert buffer.getvalue() == path.read_bytes()
    with pytest.raises(ValueError, match=r"cannot load .*truncated"):
        pv.Forecaster.load(io.BytesIO(buffer.getvalue()[:-1]))
    with path.open() as text, pytest.raises(TypeError, match="binary mode"):
        pv.Forecaster.load(text)


@pytest.mark.skipif(sys.platform == "win32", reason="needs symbolic links")
def test_links_are_followed_even_to_nothing(path):
    first, second, target = (path.with_name(name) for name in ("first", "second", "target"))
    first.symlink_to("second")
    second.symlink_to(target)
    pv.Forecaster.load(path).save(first)
    assert [first.is_symlink(), second.is_symlink()] == [True, True]
    assert target.read_bytes() == path.read_bytes()
    target.unlink()
    target.symlink_to("first")
    with pytest.raises(OSError, match="circle"):
        pv.Forecaster.load(path).save(first)


@pytest.mark.skipif(sys.platform == "win32" or os.geteuid() != 0, reason="needs root")
def test_owner_group_and_mode_are_kept(path):
    os.chown(path, 1234, 5678)
    path.chmod(0o640)
    pv.Forecaster.load(path).save(path)
    kept = path.stat()
    assert (kept.st_uid, kept.st_gid, kept.st_mode & 0o777) == (1234, 5678, 0o640)


@pytest.mark.parametrize("delay", [0.003, 0.02, 0.05])
def test_a_killed_save_leaves_a_whole_file(tmp_path, delay):
    code = """
import sys, polars as pl, polars_viking as pv
forecaster = pv.Forecaster("y", by="id", order_by="t")
forecaster.update(pl.DataFrame({"id": range(20_000)}).with_columns(t=0, y=1.0))
while True:
    forecaster.save(sys.argv[1])
    print(flush=True)
"""
    with subprocess.Popen(
        [sys.executable, "-c", code, tmp_path / "state"], stdout=subprocess.PIPE
    ) as saver:
        saver.stdout.readline()
        time.sleep(delay)
        saver.send_signal(signal.SIGKILL)
    assert pv.Forecaster.load(tmp_path / "state").state.height == 20_000


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's memory limits")
def test_fuzzed_files_with_a_right_checksum_load_or_are_refused(path):
    # The checksum stops accidents. This goes past it, to the parsers, under a memory cap.
    code = """
import collections, pathlib, random, resource, sys, xxhash, polars_viking as pv
path, key = pathlib.Path(sys.argv[1]), b"polars_viking.checksum"
whole, outcomes = path.read_bytes(), collections.Counter()
slot = slice(start := whole.rindex(key) + len(key) + 2, start + 32)
pv.Forecaster.load(path).state
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**29,) * 2)
random.seed(0)
for _ in range(20_000):
    data = bytearray(whole)
    for _ in range(random.choice([1, 1, 2, 5])):
        place, run = random.randrange(len(data) - 5), random.choice([1, 1, 1, 4])
        junk = random.choice([random.randbytes(run), b"\\xff" * run, b"9" * run])
        data[place : place + run] = junk
    data[slot] = b"0" * 32
    data[slot] = xxhash.xxh3_128_hexdigest(data).encode()
    path.write_bytes(data)
    try:
        pv.Forecaster.load(path).state
        outcomes["loaded"] += 1
    except ValueError:
        outcomes["refused"] += 1
print(outcomes["loaded"], outcomes["refused"])
"""
    assert all(int(count) > 1000 for count in run_python(code, path).split())
