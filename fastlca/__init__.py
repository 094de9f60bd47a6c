"""Life cycle assessment on large databases. Only the names listed here are public."""

from importlib import import_module
from typing import Any

from fastlca.errors import FastLCAError, FastLCAWarning
from fastlca.version import __version__

# Imported on first use, so that a command pays only for what it needs.
_HOMES = {
    "Database": "model.database",
    "System": "core.system",
    "read": "formats.read",
    "export": "formats.export",
    "save": "store.database",
    "load": "store.database",
    "save_results": "store.results",
    "load_results": "store.results",
    "synthetic_database": "examples.synthetic",
    "calculate": "analysis.static.calculate",
    "scores": "analysis.static.scores",
    "intensities": "analysis.static.scores",
    "sensitivity": "analysis.taylor.sensitivity",
    "variance": "analysis.taylor.variance",
    "score_variances": "analysis.taylor.score_variances",
    "key_issues": "analysis.taylor.key_issues",
    "finite_change": "analysis.taylor.large_changes",
    "second_derivatives": "analysis.taylor.large_changes",
    "monte_carlo": "analysis.montecarlo.monte_carlo",
    "monte_carlo_scores": "analysis.montecarlo.monte_carlo_scores",
    "draw": "sampling.draw",
    "linearity": "analysis.comparison.linearity",
    "compare": "analysis.comparison.compare",
    "sobol": "analysis.comparison.sobol",
    "check": "analysis.diagnosis.check",
    "set_aside": "analysis.diagnosis.set_aside",
    "cutoff_amounts": "analysis.static.cutoff_amounts",
    "least_squares": "analysis.static.least_squares",
    "input_output": "analysis.hybrid.input_output",
    "hybrid": "analysis.hybrid.hybrid",
    "truncation_error": "analysis.hybrid.truncation",
    "Scenario": "model.scenario",
    "read_scenarios": "formats.scenarios",
    "apply_scenario": "analysis.scenarios",
    "scenario_scores": "analysis.scenarios",
    "Module": "model.module",
    "read_modules": "formats.modules",
    "alternatives": "analysis.modular.alternatives",
    "module_matrix": "analysis.modular.module_matrix",
    "monte_carlo_chains": "analysis.modular.monte_carlo_chains",
    "optimize": "analysis.modular.optimize",
    "trade_off": "analysis.modular.trade_off",
    "contributions": "analysis.contributions.contributions",
    "supply_chain": "analysis.contributions.supply_chain",
    "top_paths": "analysis.contributions.paths",
    "plot": "report.plot",
    "run_monte_carlo": "batch.monte_carlo",
    "run_monte_carlo_scores": "batch.whole_database",
    "run_score_variances": "batch.whole_database",
    "merge_results": "batch.merge",
    "run_study": "study",
}

__all__ = ["FastLCAError", "FastLCAWarning", "__version__"]
__all__ += list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'fastlca' has no attribute {name!r}")
    value = getattr(import_module(f"fastlca.{_HOMES[name]}"), name)
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return sorted(__all__)
