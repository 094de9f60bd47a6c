"""Calculate what each kind of plot shows, from the options of `fastlca plot`."""

from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Any

import fastlca as fl
from fastlca.cli.inputs import parse_demand
from fastlca.cli.messages import note
from fastlca.cli.modular import module_demand
from fastlca.cli.progress import progress
from fastlca.cli.sampling import note_draws
from fastlca.cli.uncertainty import parse_correlations, parse_demands, parse_of
from fastlca.errors import FastLCAError

if TYPE_CHECKING:
    from fastlca.core.system import System
    from fastlca.model.database import Database
    from fastlca.model.results import MonteCarloResult


class PlotName(StrEnum):
    CONTRIBUTIONS = "contributions"
    TORNADO = "tornado"
    KEY_ISSUES = "key-issues"
    DISTRIBUTIONS = "distributions"
    CONVERGENCE = "convergence"
    DISCERNIBILITY = "discernibility"
    CHAINS = "chains"
    SPY = "spy"


_ROWS = 15
_DRAWN = "demand draws seed lognormal correlations"
_TAKES = {
    PlotName.CONTRIBUTIONS: "demand of top minus by group_by",
    PlotName.TORNADO: "demand of top minus",
    PlotName.KEY_ISSUES: "demand of top minus group_by lognormal correlations",
    PlotName.DISTRIBUTIONS: f"{_DRAWN} of top results",
    PlotName.CONVERGENCE: f"{_DRAWN} of top results",
    PlotName.DISCERNIBILITY: f"{_DRAWN} of top results margin",
    PlotName.CHAINS: "demand of top modules",
    PlotName.SPY: "",
}


@dataclass(frozen=True, kw_only=True)
class Request:
    """The options that only some kinds take; None where they were not given."""

    demand: list[str] | None
    of: str | None
    minus: list[str] | None
    by: str | None
    group_by: str | None
    draws: int | None
    seed: int | None
    lognormal: str | None
    correlations: Path | None
    results: Path | None
    margin: float | None
    modules: Path | None
    top: int | None

    def fault(self, kind: PlotName) -> str | None:
        """What is wrong with these options for this kind, if anything."""
        given = [name for name, value in vars(self).items() if value is not None]
        for name in given:
            flag = "--" + name.replace("_", "-")
            if name not in _TAKES[kind].split():
                return f"a {kind} plot does not take {flag}."
            if self.results and name in _DRAWN.split():
                return f"--results are already drawn, so leave out {flag}."
        if kind == PlotName.CHAINS and not self.modules:
            return "a chains plot needs --modules."
        if kind != PlotName.SPY and not (self.demand or self.results):
            return f"a {kind} plot needs --demand."
        if kind == PlotName.DISCERNIBILITY and len(self.demand or "--") < 2:
            return "a discernibility plot needs a --demand for each of two or more alternatives."
        return None


def prepare(kind: PlotName, system: "System", request: Request) -> tuple[Any, dict[str, Any]]:
    """The result and the options for `plot`."""
    if kind == PlotName.SPY:
        return system, {}
    if kind == PlotName.CHAINS:
        return _chains(system, request), {"system": system, "top": request.top}
    if "results" not in _TAKES[kind]:
        return _ranking(kind, system, request)
    samples, output = _saved(system, request) if request.results else _drawn(system, request)
    note_draws(len(samples.samples), samples.seed, samples.fallbacks)
    taylor = system if kind == PlotName.DISTRIBUTIONS else None
    return samples, {
        "output": output,
        "top": request.top,
        "margin": request.margin,
        "system": taylor,
    }


def _ranking(kind: PlotName, system: "System", request: Request) -> tuple[Any, dict[str, Any]]:
    from fastlca.analysis.contributions.trace import result_label
    from fastlca.core.outputs import parse_output

    database, top = system.database, request.top or _ROWS
    options, label = parse_demands(database, request.demand or [], request.minus)
    options |= {"of": parse_of(database, request.of)[0], "top": top}
    name = result_label(database, parse_output(database, options["of"]))[0]
    if kind == PlotName.TORNADO:
        title = f"Sensitivity of {name} for {label}"
        return fl.sensitivity(system, **options), {"top": top, "title": title}
    options["group_by"] = request.group_by
    if kind == PlotName.CONTRIBUTIONS:
        return fl.contributions(system, **options, by=str(request.by or "process")), {"top": top}
    table = fl.key_issues(system, **options, **_spreads(database, request))
    return table, {"top": top, "title": f"Key issues of {name} for {label}"}


def _chains(system: "System", request: Request) -> Any:
    level, _, key = _output(system.database, request.of).partition(":")
    if level != "impact":
        raise FastLCAError("Chains are ranked by an impact category: give --of impact:ID.")
    modules = fl.read_modules(request.modules)
    demand, top = module_demand(request.demand, modules), request.top or _ROWS
    options = {"categories": [key], "top": top, "contributions": "product"}
    return fl.alternatives(system, modules, demand, **options)


def _drawn(system: "System", request: Request) -> tuple["MonteCarloResult", None]:
    from fastlca.core.outputs import LEVELS

    database = system.database
    level, _, key = _output(database, request.of).partition(":")
    options = _spreads(database, request) | {"level": level, "seed": request.seed}
    options |= {table: [key]} if (table := LEVELS[level]) else {}
    options |= {"draws": request.draws} if request.draws else {}
    demands = [parse_demand(database, [text]) for text in request.demand or ()]
    with progress("Draws") as report:
        return fl.monte_carlo(system, demands, **options, progress=report), None


def _saved(system: "System", request: Request) -> tuple["MonteCarloResult", str]:
    from fastlca.model.results import MonteCarloResult

    samples = fl.load_results(request.results)
    if not isinstance(samples, MonteCarloResult):
        raise FastLCAError(f"{request.results} holds statistics only; a plot needs the samples.")
    if request.of is None:
        if len(samples.outputs) > 1:
            note("This is for the first output of the samples; --of names another.")
        return samples, samples.outputs.index[0]
    level, _, key = _output(system.database, request.of).partition(":")
    if level != samples.level or (key and key not in samples.outputs.index):
        raise FastLCAError(f"{request.results} holds no samples of {request.of}.")
    return samples, key or samples.outputs.index[0]


def _output(database: "Database", of: str | None) -> str:
    from fastlca.core.outputs import parse_output

    return parse_output(database, parse_of(database, of)[0]).key(database)


def _spreads(database: "Database", request: Request) -> dict[str, Any]:
    return {
        "lognormal": str(request.lognormal or "median"),
        "correlations": parse_correlations(database, request.correlations),
    }
