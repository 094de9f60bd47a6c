"""Put a study's report together as one file that needs no other, and no network."""

import json
from importlib.resources import files
from typing import Any

import pandas as pd
from jinja2 import Environment, StrictUndefined

from fastlca.core.system import System
from fastlca.report.answers import answers
from fastlca.report.html import demand_sections, other_sections
from fastlca.report.html.blocks import Block
from fastlca.report.study_result import StudyResult, asked_steps
from fastlca.store.atomic import FilePath, replacing

_SECTIONS = (
    demand_sections.comparison,
    demand_sections.results,
    demand_sections.rankings,
    demand_sections.distributions,
    demand_sections.linearity,
    demand_sections.scenarios,
    other_sections.value_chains,
    other_sections.optimum,
    other_sections.trade_off,
    other_sections.whole_database,
)
_LONGEST_SETTING = 2000


def write_report(result: StudyResult, system: System, path: FilePath) -> None:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = files("fastlca.report.html").joinpath("report.html").read_text("utf-8")
    record = result.provenance
    warned = [*record["warnings"], *(w for s in asked_steps(result) for w in s["warnings"])]
    page = environment.from_string(template).render(
        title=result.title,
        answers=answers(result),
        warnings=list(dict.fromkeys(warned)),
        sections=[section for make in _SECTIONS for section in make(result, system)],
        formats=record["settings"]["output"]["tables"],
        facts=_facts(result),
        steps=_steps(result),
        settings=_settings(record["settings"]),
    )
    with replacing(path) as temporary:
        temporary.write_text(page, encoding="utf-8", errors="replace")


def _facts(result: StudyResult) -> dict[str, str]:
    record, database = result.provenance, result.provenance["database"]
    versions = {"fastlca": record["fastlca"], **record["versions"]}
    return {
        "Study file": record["study"],
        "Run": record["started"],
        "Database": database["file"],
        "Its size": (
            f"{database['processes']:,} processes and {database['exchanges']:,} exchanges, of "
            f"which {database['uncertain_exchanges']:,} are uncertain. {database['cutoffs']:,} "
            "more have no provider and are cut off."
        ),
        "Its checksum": database["checksum"],
        "Seed": str(record["seed"]),
        "Versions": ", ".join(f"{name} {version}" for name, version in versions.items()),
    }


def _steps(result: StudyResult) -> Block:
    steps = [step for step in asked_steps(result) if "seconds" in step]
    table = pd.DataFrame(steps, columns=["label", "solver", "seconds"]).round(2)
    return Block().with_table(table, {"label": "Step", "solver": "Solver", "seconds": "Seconds"})


def _settings(settings: dict[str, Any]) -> dict[str, str]:
    texts = {
        key: json.dumps(value, ensure_ascii=False, default=str)
        for key, value in settings.items()
        if value not in (None, [])
    }
    rest = " ... (the rest is in provenance.json)"
    return {k: t[:_LONGEST_SETTING] + rest * (len(t) > _LONGEST_SETTING) for k, t in texts.items()}
