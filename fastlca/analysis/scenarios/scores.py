"""The results of many scenarios, each by the cheapest way that is accurate for it."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from fastlca.analysis.scenarios import costs
from fastlca.analysis.scenarios.apply import apply_scenario
from fastlca.analysis.scenarios.differences import Differences, differences
from fastlca.analysis.scenarios.low_rank import by_low_rank
from fastlca.analysis.scenarios.matching import match
from fastlca.analysis.scenarios.readout import Answers, Readout
from fastlca.analysis.scenarios.side_by_side import by_series
from fastlca.analysis.scenarios.system import named_error
from fastlca.core.arguments import require_system
from fastlca.core.system import System
from fastlca.core.targets import Targets, static_values, targets
from fastlca.errors import FastLCAError, listing
from fastlca.model.arrays import Floats, Integers
from fastlca.model.demand import Demand, demand_amounts, demand_vector
from fastlca.model.progress import Progress
from fastlca.model.scenario import Scenario


def scenario_scores(
    system: System,
    scenarios: Scenario | Iterable[Scenario],
    demands: Demand | Sequence[Demand],
    *,
    level: str = "impact",
    categories: Iterable[str] | None = None,
    flows: Iterable[str] | None = None,
    processes: Iterable[str] | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """A row for each scenario and a column for each output id, equal to a fresh solve to 1e-9.

    For a list of demands the index is (scenario, demand), with each demand's position. A scenario
    without changes gives the base's results. `attrs["solved_by"]` counts the scenarios by method.

    Args:
        level: "impact", "normalized", "weighted", "inventory" or "scaling".
        categories, flows, processes: the outputs of that level; by default all.
        progress: called with the number of scenarios done, and of all.
    """
    require_system(system)
    database, listed = system.database, _listed(scenarios)
    single = isinstance(demands, Mapping | pd.Series) or not isinstance(demands, Iterable)
    asked: list = [demands] if single or isinstance(demands, str) else list(demands)
    if not asked:
        raise FastLCAError("There are no demands: give at least one.")
    vectors = np.column_stack([demand_vector(database, demand) for demand in asked])
    chosen = targets(database, level, categories=categories, flows=flows, processes=processes)
    cells = {name: differences(database, name, e) for name, e in match(database, listed).items()}
    names = _names(listed)

    values = np.empty((len(listed), len(asked), len(chosen.labels)))
    solved = np.zeros(len(listed), bool)
    solved_by = {"low-rank": 0, "series": 0, "own system": 0}
    alone = partial(_alone, system, listed, asked, chosen)
    attempts = _attempts(
        system, cells["technosphere"], Readout(database, chosen, cells), vectors, solved, alone
    )
    for method, batches in attempts:
        for batch, (answers, sound) in batches:
            values[batch], solved[batch] = answers, sound
            solved_by[method] += int(sound.sum())
            if progress:
                progress(sum(solved_by.values()), len(listed))

    index = (
        names
        if single
        else pd.MultiIndex.from_product([names, pd.RangeIndex(len(asked), name="demand")])
    )
    table = pd.DataFrame(values.reshape(len(index), -1), index, chosen.labels.index, copy=False)
    table.attrs["solved_by"] = solved_by
    return table


Batches = Iterator[tuple[Integers, Answers]]


def _attempts(
    system: System,
    cells: Differences,
    readout: Readout,
    demands: Floats,
    solved: np.ndarray,
    alone: Callable[[Integers], Batches],
) -> Iterator[tuple[str, Batches]]:
    """The methods in turn. Each gets what the caller has not yet marked as `solved`."""
    everything, sizes = np.arange(len(solved)), (demands.shape[1], readout.outputs)
    job = (system, cells, readout, demands)
    first = costs.suits_low_rank(cells, everything, *sizes)
    yield "low-rank", by_low_rank(*job, everything[first])
    if costs.suits_series(int((~solved).sum()), *sizes):
        yield "series", by_series(*job, everything[~solved])
    # Where the series diverges, the base's factors may still serve.
    second = ~solved & ~first & costs.beats_own_system(cells.counts(everything))
    yield "low-rank", by_low_rank(*job, everything[second])
    yield "own system", alone(everything[~solved])


def _alone(
    system: System,
    scenarios: Sequence[Scenario],
    demands: Sequence[Demand],
    chosen: Targets,
    positions: Integers,
) -> Batches:
    """The last resort, and the judge of whether a scenario is singular."""
    for position in positions:
        amounts = [demand_amounts(system.database, demand) for demand in demands]
        try:
            with apply_scenario(system, scenarios[position]) as changed:
                values = static_values(changed, amounts, chosen)
        except FastLCAError as error:
            raise named_error(scenarios[position].name, error) from None
        yield np.array([position]), (values[None], np.ones(1, bool))


def _listed(scenarios: Scenario | Iterable[Scenario]) -> list[Scenario]:
    several = isinstance(scenarios, Iterable) and not isinstance(scenarios, str | Mapping)
    listed: list = list(scenarios) if several else [scenarios]  # type: ignore[arg-type]
    if not listed:
        raise FastLCAError("There are no scenarios: give at least one.")
    return listed


def _names(scenarios: Sequence[Scenario]) -> pd.Index:
    names = pd.Index([scenario.name for scenario in scenarios], name="scenario")
    if names.has_duplicates:
        raise FastLCAError(
            f"Names of scenarios repeat: {listing(names[names.duplicated()].unique())}."
        )
    return names
