"""Turn a study into steps, and try each at its smallest size before any real work."""

import warnings
from collections.abc import Mapping

from fastlca.store.results import Results
from fastlca.study.analyses import asked_analyses
from fastlca.study.keys import located
from fastlca.study.step import Step, Work
from fastlca.study.study import Study

# The steps, each with its place in the file.
Plan = list[tuple[str, Step]]


def planned(study: Study) -> Plan:
    plan = []
    for analysis in asked_analyses(study.settings):
        place = f"{study.path.name}, [{analysis.name}]"
        with located(place):
            steps = analysis.steps(study, study.settings.get(analysis.name, {}))
            plan += [(place, step) for step in steps]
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
