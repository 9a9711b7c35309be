"""Runs the manual's examples, writes what they print under them, and redraws their charts."""

import contextlib
import io
import re
import tempfile
from pathlib import Path
from typing import Any

import polars as pl

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
CODE_AND_OUTPUT = re.compile(r"```python\n(.*?)```(?:\n\n```text\n.*?```)?", re.S)
# Each is drawn from the names that its page's examples leave.
CHARTS = {
    "README.md": {"load.png": "forecaster.plot(load, future)"},
    "guide.md": {
        "forecast.png": "result.plot(horizon=24)",
        "diagnostics.png": "result.plot_diagnostics(horizon=24)",
    },
}


def rerun(text: str, names: dict[str, Any]) -> str:
    """The page, with what each example prints now."""

    def with_output(example: re.Match[str]) -> str:
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(example[1], names)
        shown = f"\n\n```text\n{printed.getvalue()}```" if printed.getvalue() else ""
        return f"```python\n{example[1]}```{shown}"

    # Leaving the configuration restores the print settings that a page changed.
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch), pl.Config():
        return CODE_AND_OUTPUT.sub(with_output, text)


def main() -> None:
    for page in PAGES:
        text, names = page.read_text("utf-8"), {}
        if (fresh := rerun(text, names)) != text:
            page.write_text(fresh, "utf-8")
            print(f"rewrote {page.relative_to(ROOT)}")
        for image, chart in CHARTS.get(page.name, {}).items():
            eval(chart, names).save(ROOT / "docs/images" / image, scale_factor=1.5)


if __name__ == "__main__":
    main()
