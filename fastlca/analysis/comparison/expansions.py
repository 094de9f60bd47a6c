"""Taylor's expansion of what a Monte Carlo run drew: demands, or value chains."""

from fastlca.analysis.modular.chain_expansion import ChainExpansion
from fastlca.analysis.taylor.expansion import Expansion
from fastlca.analysis.taylor.spreads import taylor_options
from fastlca.core.levels import selection
from fastlca.core.outputs import Outputs
from fastlca.core.system import System
from fastlca.errors import FastLCAError
from fastlca.model.demand import demand_label
from fastlca.model.results import MonteCarloResult
from fastlca.sampling.options import taylor_keywords


def expansion_of(
    system: System,
    result: MonteCarloResult,
    demand: int,
    *,
    minus: int | None = None,
    about: str = "amounts",
) -> Expansion:
    """With the run's sampling options. `demand` and `minus` are positions among its demands."""
    options = taylor_options(**taylor_keywords(result.settings), vary=result.settings.get("vary"))
    if result.chains is not None:
        return ChainExpansion(system, result.chains, demand, options, minus=minus, about=about)
    if _lacks_its_modules(system, result):
        raise FastLCAError(
            "These samples are of value chains, from a file of format 1, which does not hold their "
            "modules. Taylor's figures need those: draw the chains again."
        )
    second = None if minus is None else result.demands[minus]
    return Expansion(system, result.demands[demand], options, minus=second, about=about)


def outputs_of(system: System, result: MonteCarloResult) -> Outputs:
    chosen = selection(result.level, result.outputs.index)
    return Outputs.named(system.database, result.level, **chosen)


def _lacks_its_modules(system: System, result: MonteCarloResult) -> bool:
    """Only a batch run names its job. Otherwise a chain shows by a label that lists its modules."""
    if result.loop_of_draw is not None:
        return False
    if "inputs" in result.metadata:
        return bool(result.metadata["inputs"]["job"] == "monte_carlo_chains")
    return any(
        " < " in label and label != demand_label(system.database, demand)
        for label, demand in zip(result.labels, result.demands, strict=True)
    )
