"""Say what is wrong with a database, where, and what to do about it."""

import numpy as np
import pandas as pd

from fastlca.analysis.diagnosis.coverage import missing_factors, unlinked_inputs
from fastlca.analysis.diagnosis.distributions import extreme_distributions, repaired_distributions
from fastlca.analysis.diagnosis.faults import find_faults
from fastlca.analysis.diagnosis.findings import SEVERITIES, Finding
from fastlca.analysis.diagnosis.numerics import numerical_findings
from fastlca.model.database import Database, require_database


def check(database: Database) -> pd.DataFrame:
    """One row per finding, the most severe first.

    Columns: `severity` ("error", "warning" or "info"), `kind`, `value`, `message`, `advice`,
    and the ids and names of the processes concerned, as tuples in `processes` and `names`.
    An error means that the database has no solution, or a meaningless one: see `set_aside`.
    """
    require_database(database)
    faults = find_faults(database)
    findings = [
        *faults.findings,
        *numerical_findings(database, faults),
        *unlinked_inputs(database),
        *repaired_distributions(database),
        *extreme_distributions(database),
        *missing_factors(database),
    ]
    findings.sort(key=lambda finding: SEVERITIES.index(finding.severity))
    table = pd.DataFrame(findings, columns=Finding._fields).astype({"value": float})
    positions = [np.asarray(finding.processes, np.int64) for finding in findings]
    labels = {"processes": database.processes.index, "names": database.processes["name"]}
    for column, label in labels.items():
        texts = label.to_numpy(object)
        table[column] = pd.Series([tuple(texts[at]) for at in positions], dtype=object)
    return table[["severity", "kind", "value", "message", "advice", "processes", "names"]]
