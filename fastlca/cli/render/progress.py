"""Progress on standard error: a bar on a terminal, timed lines in a log."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta

from fastlca.cli.render.messages import note
from fastlca.model.display import printable
from fastlca.model.progress import Progress


@contextmanager
def progress(label: str, *, interval: float = 30.0) -> Iterator[Progress]:
    """Yield a function of (done, total). A log gets a line at most every `interval` seconds."""
    if sys.stderr.isatty() and os.environ.get("TERM") != "dumb":
        with _bar(label) as report:
            yield report
    else:
        yield _TimedLines(label, interval)


@contextmanager
def _bar(label: str) -> Iterator[Progress]:
    from rich import progress as parts
    from rich.console import Console

    bar = parts.Progress(
        parts.TextColumn("{task.description}", markup=False),
        parts.BarColumn(),
        parts.MofNCompleteColumn(),
        parts.TimeElapsedColumn(),
        parts.TimeRemainingColumn(),
        # While the bar shows, notes pass through this console.
        console=Console(file=sys.stderr, markup=False, emoji=False, highlight=False),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=4,
    )
    task = bar.add_task(printable(label), total=None)
    with bar:
        yield lambda done, total: bar.update(task, completed=done, total=total or None)


class _TimedLines:
    """Work that ends within one interval prints nothing."""

    def __init__(self, label: str, interval: float) -> None:
        self._label = label
        self._interval = interval
        self._started = self._printed = time.monotonic()
        self._open = False
        # The rate counts from the first report, since a resumed run does not start at zero.
        self._first: tuple[float, int, int] | None = None

    def __call__(self, done: int, total: int) -> None:
        now = time.monotonic()
        if self._first is None or done < self._first[1] or total != self._first[2]:
            self._first = (now, done, total)
        if now - self._printed < self._interval and not (self._open and done == total):
            return
        self._printed, self._open = now, done != total
        count = f"{done:,} of {total:,} ({100 * done // total}%)" if total else f"{done:,}"
        line = f"{time.strftime('%Y-%m-%d %H:%M:%S')} {self._label}: {count}"
        line += f", {_clock(now - self._started)} elapsed"
        since, base, _ = self._first
        if base < done < total:
            line += f", about {_clock((now - since) * (total - done) / (done - base))} left"
        note(line)


def _clock(seconds: float) -> str:
    return str(timedelta(seconds=round(seconds)))
