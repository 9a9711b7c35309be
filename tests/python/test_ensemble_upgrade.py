"""An ensemble that a release saved or pickled opens with what it had learned."""

import io
import pickle
import zipfile

import numpy as np
import polars as pl
import pytest
from ensemble_cases import AHEAD, CASES
from support import ROOT, assert_same_bits

import polars_viking as pv

ARCHIVES = sorted(ROOT.glob("tests/fixtures/ensembles/*.zip"))
pytestmark = [
    pytest.mark.parametrize("archive", ARCHIVES, ids=lambda path: path.stem),
    pytest.mark.parametrize("name", CASES),
]


def read(archive, name):
    return zipfile.Path(archive, name).read_bytes()


def opened(archive, name):
    return pv.Forecaster.load(io.BytesIO(read(archive, f"{name}.parquet")))


def rows(archive, name):
    """With what the release made of them."""
    table = pl.read_csv(read(archive, name), try_parse_dates=True)
    return table.select("t", "y", "heat", "promo"), table


def test_the_next_forecasts_and_bands_are_near_the_releases(archive, name):
    future, released = rows(archive, f"{name}_ahead.csv")
    ours = opened(archive, name).predict(future)
    assert ours.height == AHEAD
    moves = (ours["forecast"] - released["forecast"]).abs() / released["variance"].sqrt()
    assert moves.max() < 0.25
    widths = (ours["hi_80"] - ours["lo_80"]) / (released["hi_80"] - released["lo_80"])
    assert 0.8 < widths.mean() < 1.25


def test_it_goes_on_learning_as_well_as_the_release(archive, name):
    later, released = rows(archive, f"{name}_later.csv")
    ours = opened(archive, name).update(later)
    errors = [np.std((own["forecast"] - own["y"]).to_numpy()) for own in (ours, released)]
    assert errors[0] < 1.05 * errors[1]


def test_its_pickle_is_the_same_state(archive, name):
    later, _ = rows(archive, f"{name}_later.csv")
    unpickled = pickle.loads(read(archive, f"{name}.pickle"))
    assert_same_bits(unpickled.update(later), opened(archive, name).update(later))
