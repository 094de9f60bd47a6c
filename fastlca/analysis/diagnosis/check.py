"""Say what is wrong with a database, where, and what to do about it."""

import os
import warnings
from typing import Any

import numpy as np
import pandas as pd

from fastlca.analysis.diagnosis.coverage import missing_factors, unlinked_inputs
from fastlca.analysis.diagnosis.distributions import extreme_distributions, repaired_distributions
from fastlca.analysis.diagnosis.faults import find_faults
from fastlca.analysis.diagnosis.findings import ERROR, INFO, SEVERITIES, Finding
from fastlca.analysis.diagnosis.in_chain import ChainFindings
from fastlca.analysis.diagnosis.numerics import numerical_findings
from fastlca.analysis.diagnosis.reference import compare_with
from fastlca.core.system import System
from fastlca.errors import FastLCAError, FastLCAWarning
from fastlca.formats.published_scores import read_published
from fastlca.model.database import Database, require_database
from fastlca.model.demand import Demand, demand_vector

_COLUMNS = ["severity", "kind", "value", "message", "advice", "processes", "names"]
_WITH_DEMAND = ["share", "result", "amount", "unit"]


def check(
    database: Database,
    demand: Demand | None = None,
    against: str | os.PathLike[str] | pd.DataFrame | None = None,
) -> pd.DataFrame:
    """One row per finding, the most severe first.

    Columns: `severity` ("error", "warning" or "info"), `kind`, `value`, `message`, `advice`,
    and the ids and names of the processes concerned, as tuples in `processes` and `names`.
    An error means that the database has no solution, or a meaningless one: see `set_aside`.

    Args:
        demand: list only the import's notes and the findings in its supply chain, ranked by
            `share`: the largest part of any category's result that passes through the exchange.
            `result` is that category. Cut-offs and flows without factors have an `amount` and
            a `unit` instead.
        against: published scores: a table with a column `product` and one for each category, or
            ecoinvent's or BAFU's workbook of results. Each product that disagrees is a finding
            of the kind "differs from reference". `attrs["reference"]` holds the summary.
    """
    require_database(database)
    vector = None if demand is None else demand_vector(database, demand)
    published = None if against is None else read_published(against)
    faults = find_faults(database)
    numerical = list(numerical_findings(database, faults))
    attrs: dict[str, Any] = {}
    if vector is None:
        findings = [
            *faults.findings,
            *numerical,
            *unlinked_inputs(database),
            *repaired_distributions(database),
            *extreme_distributions(database),
            *missing_factors(database),
        ]
    else:
        doubts = [finding for finding in numerical if finding.severity != INFO]
        findings = [*faults.findings, *doubts, *extreme_distributions(database)]
    with System(database) as system:
        is_needed = vector is not None or published is not None
        refusal = _refusal(system) if is_needed else None
        if refusal:
            findings.append(refusal)
        elif published is not None:
            agreement = compare_with(system, published)
            findings += agreement.findings
            attrs["reference"] = {"counts": agreement.counts, "categories": agreement.categories}
        findings.sort(key=lambda finding: SEVERITIES.index(finding.severity))
        if vector is not None and not refusal:
            chain = ChainFindings(system, vector)
            findings, attrs["unplaced_notes"] = chain.ranked(findings), chain.unplaced
    table = _table(database, findings)[_COLUMNS if demand is None else _COLUMNS + _WITH_DEMAND]
    table.attrs = attrs
    return table


def _refusal(system: System) -> Finding | None:
    """Prepare the solver, whose warnings are among the findings already."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FastLCAWarning)
            system.solve(np.zeros(len(system.database.products)))
    except FastLCAError:
        message = "The database does not solve, so there are no results to trace or to compare."
        advice = "Correct the other errors, or set them aside and check the rest."
        return Finding(ERROR, "no solution", message, advice)
    return None


def _table(database: Database, findings: list[Finding]) -> pd.DataFrame:
    table = pd.DataFrame(findings, columns=Finding._fields)
    positions = [np.asarray(finding.processes, np.int64) for finding in findings]
    labels = {"processes": database.processes.index, "names": database.processes["name"]}
    for column, label in labels.items():
        texts = label.to_numpy(object)
        table[column] = pd.Series([tuple(texts[at]) for at in positions], dtype=object)
    return table.astype(dict.fromkeys(("value", "share", "amount"), float))
