"""What `run` and `demo` print: a timed line for each step, and the answers."""

import logging
import textwrap
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from fastlca.cli.render.messages import note
from fastlca.cli.render.progress import progress
from fastlca.cli.render.table import terminal_width
from fastlca.model.display import printable
from fastlca.model.progress import Progress

if TYPE_CHECKING:
    from fastlca.report.study_result import StudyResult

# The step's own line says as much.
_ROUTINE = ("Wrote %s.", "%s already holds this result.")


@contextmanager
def timed_step(label: str) -> Iterator[Progress]:
    def is_news(record: logging.LogRecord) -> bool:
        return record.msg not in _ROUTINE

    logger, started = logging.getLogger("fastlca"), time.perf_counter()
    logger.addFilter(is_news)
    try:
        with progress(label) as report:
            yield report
    finally:
        logger.removeFilter(is_news)
    note(time_line(label, started))


def time_line(label: str, started: float) -> str:
    return f"  {label:<46}{time.perf_counter() - started:8.2f} s"


def show_answers(result: "StudyResult") -> None:
    """The opening of the report, as text."""
    from fastlca.study.reporting import study_answers

    answers = study_answers(result)
    for text in answers.cautions + answers.overview:
        print()
        paragraph(text)
    for card in answers.cards:
        print()
        paragraph(card.demand)
        paragraph(f"{answers.subject}: {card.value}", "  ")
        for text in (" ".join(card.certainty), card.advice):
            paragraph(text, "  ")
        for share, name in card.inputs:
            paragraph(f"{share:>6}  {name}", "  ", " " * 10)


def paragraph(text: str, indent: str = "", later: str | None = None) -> None:
    width = min(terminal_width(), 100) - 1
    wrapper = textwrap.TextWrapper(width, indent, later or indent, break_on_hyphens=False)
    for line in wrapper.wrap(printable(text)):
        print(line)


def note_solvers(result: "StudyResult") -> None:
    from fastlca.report.study_result import asked_steps

    names = dict.fromkeys(step["solver"] for step in asked_steps(result) if "solver" in step)
    note(f"Solver: {', then '.join(names) or 'none'}. Seed: {result.provenance['seed']}.")
