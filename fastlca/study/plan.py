"""Turn a study into steps, and try each at its smallest size before any real work."""

import warnings
from collections.abc import Callable, Iterable, Mapping

from fastlca.store.results import Results
from fastlca.study import database_steps, demand_steps, drawn_steps, module_steps
from fastlca.study.file import Study
from fastlca.study.keys import ANALYSES, Settings, located
from fastlca.study.step import Step, Work

# The steps, each with its place in the file.
Plan = list[tuple[str, Step]]

_STEPS: dict[str, Callable[[Study, Settings], Iterable[Step]]] = {
    "calculation": demand_steps.calculation_steps,
    "scores": database_steps.score_steps,
    "contributions": demand_steps.contribution_steps,
    "sensitivity": demand_steps.sensitivity_steps,
    "variance": demand_steps.variance_steps,
    "key_issues": demand_steps.key_issue_steps,
    "scenarios": demand_steps.scenario_steps,
    "alternatives": module_steps.alternative_steps,
    "optimize": module_steps.optimum_steps,
    "trade_off": module_steps.trade_off_steps,
    "monte_carlo": drawn_steps.monte_carlo_steps,
    "comparison": drawn_steps.comparison_steps,
    "linearity": drawn_steps.linearity_steps,
    "sobol": drawn_steps.sobol_steps,
    "score_variances": database_steps.score_variance_steps,
    "monte_carlo_scores": database_steps.monte_carlo_score_steps,
}


def planned(study: Study) -> Plan:
    """Demands are always calculated."""
    always: Settings = {"calculation": {"levels": []}} if study.demands else {}
    asked = always | study.settings
    plan = []
    for name in ANALYSES:
        if name in asked:
            with located(place := f"{study.path.name}, [{name}]"):
                plan += [(place, step) for step in _STEPS[name](study, asked[name])]
    return plan


def rehearse(plan: Plan) -> dict[str, Results]:
    """The analyses are the judges of their own options, so each sees them once beforehand."""
    results: dict[str, Results] = {}
    for place, step in plan:
        with located(place):
            results[step.name] = trial(step, min(step.fewest, step.units), results)
    return results


def trial(step: Step, count: int, earlier: Mapping[str, Results]) -> Results:
    with warnings.catch_warnings():
        # The real run gives those that matter.
        warnings.simplefilter("ignore")
        return step.make(Work(count=count, earlier=earlier))
