"""Pickles of every release load and work, and today's do not depend on where the code lives."""

import json
import pickle
import pickletools
import zipfile

import polars as pl
import pytest
from pickle_cases import CASES
from support import ROOT, run_python

ARCHIVES = {path.stem: path for path in sorted(ROOT.glob("tests/fixtures/pickles/*.zip"))}
EXPECTED = {
    release: json.loads(zipfile.Path(path, "expected.json").read_text("utf-8"))
    for release, path in ARCHIVES.items()
}


@pytest.mark.parametrize(
    ("release", "name"),
    [(release, name) for release, expected in EXPECTED.items() for name in expected["results"]],
)
def test_a_released_pickle_does_what_it_did(release, name):
    case, expected = CASES[name], EXPECTED[release]
    if case.holds_polars and expected["polars"] != pl.__version__:
        pytest.skip(f"it holds objects of Polars {expected['polars']}")
    loaded = pickle.loads(zipfile.Path(ARCHIVES[release], name).read_bytes())
    for item in (loaded, pickle.loads(pickle.dumps(loaded))):
        assert case.use(item) == pytest.approx(expected["results"][name], rel=1e-9)


def test_a_former_module_may_be_the_first_import():
    code = "import pickle, sys; print(pickle.loads(sys.argv[1].encode()).__name__)"
    assert run_python(code, "cpolars_viking._saving.recipe\nRecipe\n.").strip() == "Recipe"


@pytest.mark.parametrize("name", CASES)
def test_pickles_name_no_module_that_may_move(name):
    texts = {text for _, text, _ in pickletools.genops(pickle.dumps(CASES[name].make()))}
    modules = {text for text in texts if isinstance(text, str) and text.startswith("polars_viking")}
    assert modules <= {"polars_viking", "polars_viking._pickles"}
