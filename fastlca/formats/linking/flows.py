"""Find the row of each elementary flow of the records."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

import pandas as pd

from fastlca.formats.linking.part import Part, column_of, labels_from
from fastlca.formats.records import Exchange, Flow, Use
from fastlca.model.compartments import common_key
from fastlca.model.names import name_key
from fastlca.model.units import conversion

FLOW_COLUMNS = ("name", "unit", "compartment", "direction")


def identified(flow: Flow) -> Flow:
    """The flow, with an id made of its labels if it has none."""
    if flow.id:
        return flow
    return flow._replace(id=" | ".join(filter(None, (flow.name, flow.compartment, flow.unit))))


def flow_table(flows: Iterable[Flow]) -> pd.DataFrame:
    return labels_from([flow[:5] for flow in flows], *FLOW_COLUMNS)


class FlowIndex:
    """The elementary flows met so far. Sources share a flow by its id, then by its name."""

    def __init__(self, background: Sequence[Part]) -> None:
        self._by_id: dict[str, Flow] = {}
        self._by_name: dict[tuple[str, ...], list[tuple[Flow, object]]] = defaultdict(list)
        self._by_synonym: dict[tuple[str, ...], list[tuple[Flow, object]]] = defaultdict(list)
        for part in background:
            table = part.labels["flows"]
            columns = (column_of(table, name) for name in FLOW_COLUMNS)
            for row in zip(table.index.tolist(), *columns, strict=True):
                self._add(Flow(*row), part)

    def resolve(self, flow: Flow, source: object) -> tuple[Flow, bool]:
        """The flow that stands for this one, and whether another source had it by name alone."""
        if flow.id in self._by_id:
            return self._by_id[flow.id], False
        found = [
            (known, origin)
            for known, origin in self._by_name.get(name_key(flow.name, flow.compartment), [])
            if (origin is not source or not flow.id) and conversion(flow.unit, known.unit)
        ] or [
            (known, origin)
            for known, origin in self._by_synonym.get(common_key(flow.name, flow.compartment), [])
            if origin is not source and conversion(flow.unit, known.unit)
        ]
        if found:
            known, origin = min(found, key=lambda item: (item[0].unit != flow.unit, item[0].id))
            return known, origin is not source
        return self._add(identified(flow), source), False

    def _add(self, flow: Flow, source: object) -> Flow:
        if flow.id not in self._by_id:
            self._by_id[flow.id] = flow
            self._by_name[name_key(flow.name, flow.compartment)].append((flow, source))
            self._by_synonym[common_key(flow.name, flow.compartment)].append((flow, source))
        return self._by_id[flow.id]


def directed_flows(exchanges: Iterable[Exchange]) -> dict[Flow, Flow]:
    """Each elementary flow, with the direction of most of its exchanges if it has none."""
    uses = Counter((exchange.flow, exchange.use) for exchange in exchanges)
    flows = {}
    for flow, use in list(uses):
        if use in (Use.EMISSION, Use.RESOURCE) and not flow.direction:
            is_input = uses[flow, Use.RESOURCE] > uses[flow, Use.EMISSION]
            flows[flow] = flow._replace(direction="input" if is_input else "output")
        elif use in (Use.EMISSION, Use.RESOURCE, Use.ELEMENTARY):
            flows.setdefault(flow, flow)
    return flows
