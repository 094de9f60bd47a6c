"""What a study found."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from fastlca.model.display import cut, wrapped
from fastlca.model.results import MonteCarloResult


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class StudyResult:
    """What `run_study` returns.

    Attributes:
        demands: the amounts by product id of each demand, by its name.
        outputs: the name and unit of each result at the study's `level`, by id.
        tables: each table, by the name of its file.
        samples: those of Monte Carlo, if it ran.
        provenance: the versions, the database's checksum, the settings, the seed and the steps.
        report: the HTML file, if one was asked for.
    """

    title: str
    demands: Mapping[str, Mapping[str, float]]
    level: str
    outputs: pd.DataFrame
    tables: Mapping[str, pd.DataFrame]
    samples: MonteCarloResult | None
    provenance: Mapping[str, Any]
    folder: Path
    report: Path | None

    def __repr__(self) -> str:
        lines = wrapped(f"<StudyResult {self.title!r}: {len(self.demands):,} demands>")
        lines += [
            f"{cut(name, 60):<28} {len(table):>12,} rows" for name, table in self.tables.items()
        ]
        return "\n".join(lines)


def asked_steps(result: StudyResult) -> list[dict[str, Any]]:
    """The records of the steps, without those that only an earlier form of the study had."""
    names = list(result.tables) if result.samples is None else [*result.tables, "samples"]
    return [step for name, step in result.provenance["steps"].items() if name in names]
