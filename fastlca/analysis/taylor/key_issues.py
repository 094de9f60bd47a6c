"""Which uncertain inputs make up the variance of a result (Heijungs 2010, Table 6)."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import pandas as pd

from fastlca.analysis.taylor.expansion import Expansion
from fastlca.analysis.taylor.issue_tables import ranked_issues
from fastlca.analysis.taylor.spreads import taylor_options
from fastlca.core.job import Driver, refuse_without_draws
from fastlca.core.outputs import Outputs
from fastlca.core.system import System, require_system
from fastlca.model.demand import Demand
from fastlca.model.progress import Progress
from fastlca.sampling.options import SamplingOptions


def key_issues(
    system: System,
    demand: Demand,
    of: str,
    *,
    top: int | None = None,
    group_by: str | None = None,
    minus: Demand | None = None,
    correlations: Iterable[Any] | None = None,
    about: str = "amounts",
    lognormal: str = "median",
    market_shares: bool | Iterable[str] = False,
    vary: str | Iterable[str] | None = None,
    draws: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Each uncertain input's term of the variance of one result, largest first.

    `variance` is the first-order term and `share` its part of the whole. A variable that feeds
    several exchanges has one row, under the exchange through which it acts most. Two correlated
    inputs each get half of their covariance term, so a share can be negative.

    With `draws`, rows are ranked by `total_index`: the share of the variance that would remain if
    all other inputs were known, E[(∂z/∂x)²] var(x) / var(z). `total_index_se` is its standard
    error, and `basis` says what it rests on. The leading rows that are marked `known` are also
    held at their amounts, and `attrs["known"]` tells how much `narrower` the result then is.

    Args:
        of: "scaling:ID", "inventory:ID", "impact:ID", "normalized:ID" or "weighted".
        top: return only this many rows. Shares remain parts of the whole variance.
        group_by: add the rows up by "process" or by "input".
        minus, correlations, about, lognormal: as for `variance`.
        market_shares, vary, draws, seed, threads, progress: as for `monte_carlo`.
    """
    require_system(system)
    output = Outputs.parse(system.database, of)
    options = taylor_options(lognormal, correlations, vary)
    if draws is None:
        refuse_without_draws(seed=seed, market_shares=market_shares or None)
        expansion = Expansion(system, demand, options, minus=minus, about=about)
        return ranked_issues(expansion, output, top, group_by)

    from fastlca.analysis.indices.job import IndicesJob

    options = replace(
        options, market_shares=SamplingOptions.of(market_shares=market_shares).market_shares
    )
    own: dict[str, Any] = {"top": top, "group_by": group_by, "minus": minus, "about": about}
    job = IndicesJob(system, demand, of, draws, seed, options=options, **own)
    return job.run(Driver(job, threads=threads, progress=progress))
