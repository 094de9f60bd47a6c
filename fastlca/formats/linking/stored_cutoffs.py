"""Warn where a stored source keeps a cut-off that the user may expect to be filled."""

from collections.abc import Sequence

from fastlca.formats.linking.ecoinvent_names import simapro_name
from fastlca.formats.linking.mapping import Mapping
from fastlca.formats.linking.part import Part
from fastlca.formats.records import Exchange, Flow, Process, Use
from fastlca.model.names import plain

_ADVICE = "Only an import of the files that it was made from can link it."


def note_stored_cutoffs(
    matrices: Sequence[Part], parts: Sequence[Part], mapping: Mapping, *, writes_mapping: bool
) -> None:
    """A cut-off has lost its provider's name and its distribution, so it is not linked again."""
    is_linking = any(part.has_inventory and part not in matrices for part in parts)
    for part in matrices:
        if part.cutoffs is None or part.cutoffs.empty:
            continue
        if writes_mapping and not is_linking:
            message = f"The mapping that is written lists none of its cut-offs. {_ADVICE}"
            part.notes.add("cut-offs not listed", "", message, warn=True)
        offered, processes = _offered_by_others(part, parts), part.labels["processes"]
        titles = dict(zip(processes.index.tolist(), processes["name"].tolist(), strict=True))
        rows = part.cutoffs[["process", "product", "name", "unit"]].drop_duplicates()
        for key, product, name, unit in rows.itertuples(index=False):
            process = Process(key, titles.get(key, key))
            exchange = Exchange(Flow(product, name, unit), Use.INPUT, 1.0)
            written = simapro_name(name)
            names = [plain(name), plain(written.product)] if written else [plain(name)]
            if rules := mapping.product_rules(part.notes, process, exchange, is_linked=False):
                if rules[0].kind == "cut-off":
                    continue
                reason = f"{rules[0].place} is for it"
            elif sources := [offered[item] for item in names if item in offered]:
                reason = f"{sources[0]} has a product of that name"
            else:
                continue
            place = f"process '{process.name}', exchange '{name}'"
            message = f"It stays cut off, though {reason}. {_ADVICE}"
            part.notes.add("not linked again", place, message, warn=True)


def _offered_by_others(part: Part, parts: Sequence[Part]) -> dict[str, str]:
    """By name, the source of each product that this part lacks."""
    offered: dict[str, str] = {}
    for other in parts:
        products = other.labels["products"]
        is_new = ~products.index.isin(part.labels["products"].index)
        offered |= dict.fromkeys(map(plain, products["name"][is_new].tolist()), other.notes.source)
    return offered
