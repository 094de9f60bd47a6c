"""How much of each product without a provider a demand needs."""

import pandas as pd

from fastlca.analysis.static.calculate import scaling_of
from fastlca.core.system import System, require_system
from fastlca.model.demand import Demand


def cutoff_amounts(system: System, demand: Demand) -> pd.DataFrame:
    """A row for each cut-off product that the supply chain has, by id, the largest first.

    `amount` is the input or waste treatment that is needed; it is negative for an output that
    gets no credit. `process` has the largest part in it, `process_amount`.
    """
    require_system(system)
    database = system.database
    scaling = pd.Series(scaling_of(system, demand), database.processes.index)
    cutoffs = database.cutoffs
    needed = cutoffs.assign(amount=-cutoffs["amount"] * scaling[cutoffs["process"]].to_numpy())
    # Sources can give one product in several units, and those must not be added.
    parts = (
        needed[needed["amount"] != 0]
        .groupby(["product", "unit", "process"], as_index=False)
        .agg(name=("name", "first"), amount=("amount", "sum"))
        .sort_values("amount", key=abs, ascending=False, kind="stable")
    )
    table = parts.groupby(["product", "unit"], as_index=False).agg(
        name=("name", "first"),
        amount=("amount", "sum"),
        process=("process", "first"),
        process_amount=("amount", "first"),
    )
    table["process_name"] = database.processes["name"][table["process"]].to_numpy()
    table = table.sort_values("amount", key=abs, ascending=False, kind="stable")
    columns = ["name", "amount", "unit", "process", "process_name", "process_amount"]
    return table.set_index("product").rename_axis("id")[columns]
