"""The options of `fastlca plot`, and what each kind of plot calculates from them."""

from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import fastlca as fl
from fastlca.cli.options.demand import Minus, parse_demand, parse_demands
from fastlca.cli.options.modules import module_demand
from fastlca.cli.options.result import Of, parse_of
from fastlca.cli.options.sampling import CorrelationsFile, LognormalName, Seed, parse_correlations
from fastlca.cli.options.tracing import By, GroupBy
from fastlca.cli.render.messages import note, note_draws
from fastlca.cli.render.progress import progress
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

    demand: Annotated[
        list[str] | None,
        Option(
            "--demand",
            "-d",
            metavar="ID=AMOUNT",
            help="A product's id or unique name, and its amount (1 if left out). In distributions, "
            "convergence and discernibility each is an alternative; elsewhere they add up.",
        ),
    ] = None
    of: Of = None
    minus: Minus = None
    by: By = None
    group_by: GroupBy = None
    draws: Annotated[
        int | None, Option("--draws", "-n", min=2, metavar="N", help="By default 10,000.")
    ] = None
    seed: Seed = None
    lognormal: Annotated[
        LognormalName | None,
        Option("--lognormal", case_sensitive=False, help="What a lognormal's stated value is."),
    ] = None
    correlations: CorrelationsFile = None
    results: Annotated[
        Path | None,
        Option("--results", metavar="FILE", help="Samples that `montecarlo -o` has saved."),
    ] = None
    margin: Annotated[
        float | None,
        Option("--margin", min=0, metavar="SHARE", help="Results this close count as tied."),
    ] = None
    modules: Annotated[
        Path | None, Option("--modules", metavar="FILE", help="The TOML file of modules.")
    ] = None
    top: Annotated[
        int | None, Option("--top", min=1, metavar="N", help="How many rows, demands or chains.")
    ] = None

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
        if kind == PlotName.DISCERNIBILITY and self.demand and len(self.demand) < 2:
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
    from fastlca.core.outputs import selection

    database = system.database
    level, _, key = _output(database, request.of).partition(":")
    options = _spreads(database, request) | {"level": level, "seed": request.seed}
    options |= selection(level, [key])
    if request.draws:
        options["draws"] = request.draws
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
