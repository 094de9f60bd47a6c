"""Turn process records into the entries of A and B."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from fastlca.formats.linking.allocation import Column, columns_of
from fastlca.formats.linking.distributions import variables_of, with_default_spread
from fastlca.formats.linking.flows import FlowIndex, directed_flows, flow_table, identified
from fastlca.formats.linking.part import Part, labels_from
from fastlca.formats.linking.providers import Link, Offer, Providers, offers_of
from fastlca.formats.options import ReadOptions
from fastlca.formats.records import Exchange, Flow, Process, Provider, Records, Use, place_of
from fastlca.model.database import CUTOFF_COLUMNS
from fastlca.model.entries import WHOLE, Entries, Nature, Role
from fastlca.model.units import conversion

_ELEMENTARY = (Use.EMISSION, Use.RESOURCE, Use.ELEMENTARY)
_CREDITS = (Use.AVOIDED, Use.AVOIDED_WASTE, Use.FUNCTION)
_NATURES = {
    Use.INPUT: Nature.PRODUCT,
    Use.AVOIDED: Nature.PRODUCT,
    Use.WASTE: Nature.WASTE,
    Use.AVOIDED_WASTE: Nature.WASTE,
    Use.FUNCTION: Nature.CO_PRODUCT,
}
_UUID_LENGTH = 32


def link_inventories(
    sources: Sequence[Records], background: Sequence[Part], options: ReadOptions
) -> list[Part]:
    """A part for each source, linked to each other and to the parts of the background."""
    columns = {
        records: [
            [(column, _offer(column, records)) for column in found]
            for process in processes
            if (found := columns_of(process, options.allocation, records.notes))
        ]
        for records, processes in _distinct_processes(sources).items()
    }
    offers = [offer for groups in columns.values() for group in groups for _, offer in group]
    providers = Providers(offers + [offer for part in background for offer in offers_of(part)])
    flows = FlowIndex(background)
    return [
        _link_source(_Linker(records, providers, flows), groups, options.default_spread)
        for records, groups in columns.items()
        if groups
    ]


def _distinct_processes(sources: Sequence[Records]) -> dict[Records, list[Process]]:
    """Exports that overlap may hold a process twice, but only with the same exchanges."""
    seen: dict[str, tuple[Process, Records]] = {}
    kept: dict[Records, list[Process]] = {records: [] for records in sources}
    for records in sources:
        for process in records.processes:
            if process.id not in seen:
                seen[process.id] = process, records
                kept[records].append(process)
                continue
            first, origin = seen[process.id]
            where = f"{origin.notes.source} has a process with this id"
            if _content(first) != _content(process):
                raise records.notes.error(place_of(process), f"{where} but other exchanges.")
            records.notes.add("repeated process", place_of(process), f"Read once: {where}.")
    return kept


def _content(process: Process) -> list[str]:
    return [
        repr((item.flow[:3], item.use, item.amount, item.scale, item.uncertainty, item.provider))
        for item in process.exchanges
    ]


def _offer(column: Column, records: Records) -> Offer:
    process, flow = column.process, column.function[0].flow
    # Some formats name a process after its product already.
    implied = flow.id in ("", process.id) or (
        len(flow.id) >= _UUID_LENGTH and flow.id in process.id
    )
    key = process.id if implied and column.is_reference else f"{process.id}:{flow.id or flow.name}"
    total = sum(exchange.amount * exchange.scale for exchange in column.function)
    if total == 0:
        message = "The production amount is zero, so the process cannot be solved."
        records.notes.add("zero production", place_of(process, column.function[0]), message)
    return Offer(
        id=key,
        name=flow.name,
        unit=flow.unit,
        location=process.location,
        flow=flow.id,
        process=process.id,
        process_name=process.name,
        is_reference=column.is_reference,
        sign=-1.0 if total < 0 else 1.0,
        source=records,
    )


@dataclass(eq=False)
class _Linker:
    """Gives each exchange of one source its row, and the factor from its amount to its entry."""

    records: Records
    providers: Providers
    index: FlowIndex
    products: dict[Offer, int] = field(default_factory=dict)
    flows: dict[Flow, int] = field(default_factory=dict)
    _elementary: dict[Flow, Flow] = field(default_factory=dict)
    _links: dict[tuple[Flow, Provider, str, str], Link] = field(default_factory=dict)

    def __post_init__(self) -> None:
        exchanges = (item for process in self.records.processes for item in process.exchanges)
        for flow, directed in directed_flows(exchanges).items():
            known, by_name = self.index.resolve(directed, self.records)
            self._elementary[flow] = known
            if by_name and flow.id:
                place = f"flow '{flow.name}' ({flow.id})"
                self.records.notes.add("linked by name", place, f"Taken to be flow {known.id}.")

    def elementary(self, process: Process, exchange: Exchange) -> tuple[int, float]:
        flow = self._elementary[exchange.flow]
        factor = self.in_unit(process, exchange, flow.unit)
        opposed = Use.EMISSION if flow.direction == "input" else Use.RESOURCE
        if flow.direction and exchange.use is opposed:
            factor = -factor
        return self.flows.setdefault(flow, len(self.flows)), factor

    def product(self, process: Process, exchange: Exchange) -> tuple[int | None, float]:
        """The row is None for a cut-off. A function is here a co-product that substitutes."""
        use, notes = exchange.use, self.records.notes
        maker = process.id if use is Use.FUNCTION else ""
        key = exchange.flow, exchange.provider, process.location, maker
        if (link := self._links.get(key)) is None:
            link = self._links[key] = self.providers.link(*key[:3], self.records, maker)
        if link.kind:
            place, message = place_of(process, exchange), link.message
            typed = link.is_doubtful and use is not Use.FUNCTION
            if typed and link.offer is None and (self.records.strict or not exchange.flow.id):
                message += self.providers.suggest(exchange.flow.name or exchange.provider.name)
            if typed and self.records.strict:
                advice = " Say which by its id, or by its name and location." if link.offer else ""
                raise notes.error(place, message + advice)
            # Where nothing tells the candidates apart, the choice is close to arbitrary.
            is_arbitrary = link.offer is not None and len(exchange.provider.among) > 1
            notes.add(link.kind, place, message, warn=is_arbitrary)
        sign = 1.0 if use in _CREDITS else -1.0
        if link.offer is None:
            return None, sign * exchange.scale
        unit = link.offer.unit
        if self.records.lacks_flow_properties and not conversion(exchange.flow.unit, unit):
            message = f"Cut off: it is in {exchange.flow.unit}, but its provider offers {unit}."
            notes.add("unit mismatch", place_of(process, exchange), message, warn=True)
            return None, sign * exchange.scale
        if use in (Use.WASTE, Use.AVOIDED_WASTE):
            sign *= link.offer.sign
        row = self.products.setdefault(link.offer, len(self.products))
        return row, sign * self.in_unit(process, exchange, unit)

    def in_unit(self, process: Process, exchange: Exchange, unit: str) -> float:
        factor = conversion(exchange.flow.unit, unit)
        if factor is None:
            cause = f"its unit '{exchange.flow.unit}' cannot be converted to '{unit}'."
            raise self.records.notes.error(place_of(process, exchange), cause)
        return factor * exchange.scale


def _link_source(
    linker: _Linker, groups: list[list[tuple[Column, Offer]]], spread: float | None
) -> Part:
    notes = linker.records.notes
    linker.products.update(
        (offer, row) for row, (_, offer) in enumerate(p for g in groups for p in g)
    )
    exchanges: list[Exchange] = []
    owners: list[Process] = []
    processes: list[tuple[str, ...]] = []
    cutoffs: list[tuple[str, str, str, str, float, str]] = []
    splits: list[int] = []
    # Five numbers an entry: row, column, exchange, factor and role.
    cells: dict[str, list[float]] = {"technosphere": [], "biosphere": []}
    linked = 0
    for group in groups:
        first, process = len(processes), group[0][0].process
        for column, offer in group:
            key, name = process.id, process.name
            if not column.is_reference:
                key, name = offer.id, f"{name} | {offer.name}"
            processes.append((key, name, process.location, process.category))
        for exchange in process.exchanges:
            if not math.isfinite(exchange.amount * exchange.scale):
                raise notes.error(place_of(process, exchange), "the amount is NaN or infinite.")
            number = len(exchanges)
            exchanges.append(exchange)
            owners.append(process)
            is_split = len(group) > 1 and exchange.use is not Use.FUNCTION
            splits.append(number if is_split else WHOLE)
            row: int | None
            if exchange.use in _ELEMENTARY:
                row, factor = linker.elementary(process, exchange)
                target, role = cells["biosphere"], Role.OTHER
            elif exchange.use is not Use.FUNCTION or exchange in group[0][0].substituted:
                row, factor = linker.product(process, exchange)
                target = cells["technosphere"]
                role = Role.SUBSTITUTION if exchange.use in _CREDITS else Role.INPUT
                linked += row is not None
            else:
                for at, (column, offer) in enumerate(group, first):
                    if exchange in column.function:
                        factor = linker.in_unit(process, exchange, offer.unit)
                        cells["technosphere"] += at, at, number, factor, Role.PRODUCTION
                continue
            for at, (column, _) in enumerate(group, first):
                share = column.specific.get(exchange, column.share)
                if share and row is not None:
                    target += row, at, number, factor * share, role
                elif share:
                    flow, amount = identified(exchange.flow), exchange.amount * factor * share
                    names = processes[at][0], flow.id, flow.name, flow.unit
                    cutoffs.append((*names, amount, _cutoff_role(exchange)))
    notes.add("linked", "", f"{linked:,} exchanges of {len(groups):,} processes have a provider.")

    amounts = np.array([exchange.amount for exchange in exchanges], np.float64)
    variables, variable = variables_of(
        [exchange.uncertainty for exchange in exchanges],
        amounts,
        notes,
        lambda number: place_of(owners[number], exchanges[number]),
    )
    if spread is not None:
        eligible = np.array([exchange.use is not Use.FUNCTION for exchange in exchanges])
        # A cut-off has no entry, and so no distribution.
        used = [number for values in cells.values() for number in values[2::5]]
        eligible &= np.isin(np.arange(len(exchanges)), used)
        variables, variable = with_default_spread(
            variables, variable, amounts, eligible, spread, notes
        )
    natures = np.array([_NATURES.get(exchange.use, Nature.UNKNOWN) for exchange in exchanges])
    entries = {}
    for name, values in cells.items():
        rows, columns, numbers, factors, roles = np.array(values, np.float64).reshape(-1, 5).T
        origin = numbers.astype(np.int64)
        entries[name] = Entries.build(
            row=rows,
            column=columns,
            amount=amounts[origin] * factors,
            variable=variable[origin],
            factor=factors,
            role=roles,
            split=np.array(splits)[origin],
            nature=np.where(roles == Role.PRODUCTION, Nature.UNKNOWN, natures[origin]),
        )
    labels = {
        "processes": labels_from(processes, "name", "location", "category"),
        "products": labels_from(
            [p[:5] for p in linker.products], "name", "unit", "location", "flow"
        ),
        "flows": flow_table(linker.flows),
    }
    return Part(
        notes, labels, entries, variables, pd.DataFrame(cutoffs, columns=[*CUTOFF_COLUMNS, "role"])
    )


def _cutoff_role(exchange: Exchange) -> str:
    """A negative amount tells nothing: it is a credit in some sources, and a waste in others."""
    if exchange.amount * exchange.scale < 0:
        return ""
    return "credit" if exchange.use in _CREDITS else "use"
