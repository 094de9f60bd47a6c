"""SimaPro's methods: impact and damage categories, normalisation and weighting."""

from fastlca.formats.readers.simapro.blocks import Block, File, Line
from fastlca.formats.readers.simapro.catalog import COMPARTMENT_OF, Catalog
from fastlca.formats.records import Category, Factor, Flow, NormalizationSet
from fastlca.model.names import plain

_NO = ("no", "non", "nein", "nee")
_OWNERS = {
    "substances": "impact category",
    "impact categories": "damage category",
    "normalization": "normalization-weighting set",
    "weighting": "normalization-weighting set",
}


def read_method(
    file: File, block: Block, catalog: Catalog
) -> tuple[list[Category], list[NormalizationSet]]:
    method = block.text("name")
    impacts: dict[str, Category] = {}
    damages: dict[str, Category] = {}
    sets: list[NormalizationSet] = []
    owner, category = "", Category("", "")

    def named(line: Line, *tables: dict[str, Category]) -> Category:
        for table in tables:
            if plain(line.cell(0)) in table:
                return table[plain(line.cell(0))]
        raise file.error(line, f"the method has no category '{line.cell(0)}'.")

    for title, number, lines in block.sections:
        if title in _OWNERS.values():
            if len(lines) != 1:
                raise file.sheet.error(f"one row must name the {title}.", number)
            owner, name = title, lines[0].cell(0)
            if title == "normalization-weighting set":
                sets.append(NormalizationSet(name))
                continue
            table = impacts if title == "impact category" else damages
            if plain(name) in table:
                raise file.error(lines[0], f"the {title} '{name}' is there twice.")
            if plain(name) in impacts:
                name += " (damage)"
            key = " | ".join(filter(None, (method, name)))
            category = Category(key, name, lines[0].cell(1), method, covers_subcompartments=True)
            table[plain(lines[0].cell(0))] = category
        elif title in _OWNERS and owner != _OWNERS[title]:
            raise file.sheet.error(f"no {_OWNERS[title]} stands above the {title}.", number)
        elif title == "substances":
            category.factors += (_factor(file, line, catalog) for line in lines)
        elif title == "impact categories":
            category.factors = _summed([(named(x, impacts), file.number(x, 1)) for x in lines])
        elif title in _OWNERS and plain(block.text(f"use {title}")) not in _NO:
            on_impacts = plain(block.text("use damage assessment")) in _NO
            for line in lines:
                tables = (impacts, damages) if on_impacts else (damages, impacts)
                key, value = named(line, *tables).id, file.number(line, 1)
                if title == "weighting":
                    sets[-1].weights[key] = value
                elif value:  # SimaPro multiplies by it, where a total divides.
                    sets[-1].totals[key] = 1 / value
        elif title != "comment" and any(len(line.cells) > 2 for line in lines):
            file.sheet.warn("not read", f"The section '{title:.60}' is left out.", number)
    return [*impacts.values(), *damages.values()], sets


def _factor(file: File, line: Line, catalog: Catalog) -> Factor:
    if (compartment := COMPARTMENT_OF.get(plain(line.cell(0)))) is None:
        raise file.error(line, f"{line.cell(0)!r:.60} is not a compartment.")
    amount = file.number(line, 4)
    if not line.cell(2) or not line.cell(5):
        raise file.error(line, "a factor needs a substance and a unit.")
    flow, size = catalog.flow(line.cell(2), compartment, line.cell(1), line.cell(5))
    return Factor(flow, amount, scale=1 / size)


def _summed(parts: list[tuple[Category, float]]) -> list[Factor]:
    """A category without a factor for a subcompartment adds that for the whole compartment."""

    def key(flow: Flow) -> tuple[str, str, str]:
        return plain(flow.name), flow.unit, plain(flow.compartment)

    flows = {key(factor.flow): factor.flow for category, _ in parts for factor in category.factors}
    sums = dict.fromkeys(flows, 0.0)
    for category, weight in parts:
        own = {key(factor.flow): factor.amount * factor.scale for factor in category.factors}
        for name, unit, path in flows:
            general = own.get((name, unit, path.partition("/")[0]), 0.0)
            sums[name, unit, path] += weight * own.get((name, unit, path), general)
    return [Factor(flows[item], amount) for item, amount in sums.items()]
