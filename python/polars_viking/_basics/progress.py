"""A line of progress on a terminal or in a notebook, for work that turns out to be long."""

import sys
import time
from typing import Self

_QUIET_SECONDS = 0.5
_BAR_WIDTH = 30


class Progress:
    """Call it with the rows done in the current pass."""

    def __init__(self, label: str, rows: int, passes: int = 1) -> None:
        self._label = label
        self._rows = max(rows, 1)
        self._passes = passes
        self._passes_done = 0
        self._start = time.monotonic()
        self._shown = 0
        is_terminal = sys.stderr is not None and sys.stderr.isatty()
        self._is_watched = is_terminal or "ipykernel" in sys.modules

    def __call__(self, rows_done: int) -> None:
        seconds = time.monotonic() - self._start
        if self._is_watched and seconds > _QUIET_SECONDS:
            share = (self._passes_done + rows_done / self._rows) / self._passes
            bar = "#" * round(share * _BAR_WIDTH)
            self._show(f"{self._label} [{bar:<{_BAR_WIDTH}}] {share:4.0%} {seconds:.0f}s")

    def next_pass(self) -> None:
        self._passes_done += 1
        self(0)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._shown:
            self._show(" " * self._shown + "\r")

    def _show(self, line: str) -> None:
        print(f"\r{line}", end="", file=sys.stderr, flush=True)
        self._shown = len(line)
