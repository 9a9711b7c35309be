"""The code in the README and the docs runs and prints what is shown, and so does the demo."""

import re
import runpy

import pytest
from rerun import CODE_AND_OUTPUT, PAGES, rerun
from support import ROOT

WITH_CODE = [page for page in PAGES if CODE_AND_OUTPUT.search(page.read_text("utf-8"))]


@pytest.mark.parametrize("page", WITH_CODE, ids=lambda page: page.name)
def test_code_runs_from_the_top_and_prints_what_is_shown(page):
    text = page.read_text("utf-8")
    assert rerun(text, {}) == text, "if the new output is right, `make examples` writes it"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)[)#]", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_demo_shows_both_jobs_and_writes_a_page_that_opens_offline(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(ROOT / "examples/demo.py")
    printed = capsys.readouterr().out
    assert float(re.search(r"Mean error .*: ([\d.]+)%", printed)[1]) < 5
    assert "mobil" in printed
    scripts = re.findall(r"<script[^>]*>", (tmp_path / "demo.html").read_text("utf-8"))
    assert scripts
    assert not [tag for tag in scripts if "src=" in tag]
