"""Write a square database from the generator as ecoinvent lays out a release, and as wordily."""

import math
import uuid
from xml.sax.saxutils import escape

import numpy as np

from fastlca.model.entries import CERTAIN, Role
from fastlca.model.variables import Distribution

_OPENING = (
    '<?xml version="1.0" encoding="utf-8"?>\n<{} xmlns="http://www.EcoInvent.org/EcoSpold02">'
)
_PROSE = "This amount is made up, and stands here to give the file the length of a real one. "
_PROPERTIES = (
    "wet mass",
    "dry mass",
    "water in wet mass",
    "water content",
    "carbon content, fossil",
    "carbon content, non-fossil",
)


def uuid_of(kind, key):
    return str(uuid.uuid5(uuid.NAMESPACE_OID, f"{kind} {key}"))


def product_id(key):
    """The id that the product of the process `key` has after an import."""
    return f"{uuid_of('activity', key)}_{uuid_of('product', key)}"


def _text(tag, value):
    return f'<{tag} xml:lang="en">{escape(value)}</{tag}>'


def _classification(system, value):
    return f"""
        <classification classificationId="{uuid_of("class", value)}">
          {_text("classificationSystem", system)}
          {_text("classificationValue", value)}
        </classification>"""


_ANY_ID = uuid_of("other", 0)
_PROPERTY_TEXT = [
    f"""
        <property propertyId="{uuid_of("property", name)}" amount="0.5" unitId="{_ANY_ID}">
          {_text("name", name)}
          {_text("unitName", "kg")}
          {_text("comment", _PROSE)}
        </property>"""
    for name in _PROPERTIES
]
_PRODUCT_CLASSES = _classification("By-product classification", "allocatable product")
_PRODUCT_CLASSES += _classification("CPC", "00000: Made-up goods")
_ADMINISTRATION = f"""
    <modellingAndValidation>
      <representativeness percent="100" systemModelId="{_ANY_ID}">
        {_text("systemModelName", "Allocation, cut-off")}
        {_text("samplingProcedure", _PROSE * 12)}
      </representativeness>
    </modellingAndValidation>
    <administrativeInformation>
      <dataEntryBy personId="{_ANY_ID}" personName="none" personEmail="none"/>
      <dataGeneratorAndPublication personId="{_ANY_ID}" personName="none" personEmail="none"
        isCopyrightProtected="false"/>
      <fileAttributes majorRelease="3" minorRelease="0" majorRevision="1" minorRevision="0"/>
    </administrativeInformation>"""


def write_ecospold2(database, folder):
    """Product i has to be the only product of process i, as in `fl.synthetic_database`."""
    (folder / "datasets").mkdir(parents=True)
    (folder / "MasterData").mkdir()
    processes = database.processes
    products = [
        (uuid_of("activity", key), uuid_of("product", key), _labels(name, unit))
        for key, name, unit in zip(
            processes.index, database.products["name"], database.products["unit"], strict=True
        )
    ]
    flows = [
        (uuid_of("flow", row.Index), _labels(row.name, row.unit), _compartment(row.compartment))
        for row in database.flows.itertuples()
    ]
    for process, inputs, emissions in zip(
        processes.itertuples(),
        _columns(database, "technosphere"),
        _columns(database, "biosphere"),
        strict=True,
    ):
        exchanges = [_intermediate(*products[row], *rest) for row, *rest in inputs]
        exchanges += [_elementary(*flows[row], *rest) for row, *rest in emissions]
        path = folder / "datasets" / f"{product_id(process.Index)}.spold"
        path.write_text(_activity(process, exchanges), encoding="utf-8")
    listed = (f'<elementaryExchange id="{k}">{a}{b}</elementaryExchange>\n' for k, a, b in flows)
    _write_list(folder / "MasterData/ElementaryExchanges.xml", "validElementaryExchanges", listed)
    method = _method(database, flows)
    _write_list(folder / "MasterData/ImpactMethods.xml", "validImpactMethods", method)
    return folder


def _columns(database, matrix):
    """For each process: the row, amount, distribution and role of each entry."""
    entries = database.entries[matrix]
    drawn = database.variables.take(entries.variable)
    kind = np.where(entries.variable == CERTAIN, 0, drawn.distribution)
    spread = np.column_stack([kind, drawn.scale, drawn.minimum, drawn.maximum])
    order = np.argsort(entries.column, kind="stable")
    ends = np.cumsum(np.bincount(entries.column, minlength=len(database.processes)))
    for chosen in np.split(order, ends[:-1]):
        columns = entries.row, entries.amount, spread, entries.role
        yield zip(*(column[chosen].tolist() for column in columns), strict=True)


def _labels(name, unit):
    return f"{_text('name', name)}\n        {_text('unitName', unit)}"


def _compartment(path):
    top, _, rest = path.partition("/")
    return f"""
        <compartment subcompartmentId="{uuid_of("compartment", path)}">
          {_text("compartment", top)}
          {_text("subcompartment", rest or "unspecified")}
        </compartment>"""


def _distribution(amount, kind, sigma, low, high):
    """The generator's variables are positive, and an exchange gives them its sign."""
    if kind == Distribution.TRIANGULAR:
        low, high = sorted(math.copysign(end, amount) for end in (low, high))
        return f'<triangular minValue="{low!r}" mostLikelyValue="{amount!r}" maxValue="{high!r}"/>'
    variances = f'variance="{sigma**2 / 2!r}" varianceWithPedigreeUncertainty="{sigma**2!r}"'
    if kind == Distribution.NORMAL:
        return f'<normal meanValue="{amount!r}" {variances}/>'
    return f'<lognormal meanValue="{abs(amount)!r}" mu="{math.log(abs(amount)):.2f}" {variances}/>'


def _details(amount, spread):
    comment = f"\n        {_text('comment', _PROSE * 3)}"
    if not spread[0]:
        return comment
    return f"""{comment}
        <uncertainty>
          {_distribution(amount, *spread)}
          <pedigreeMatrix reliability="2" completeness="3" temporalCorrelation="4"
            geographicalCorrelation="3" furtherTechnologyCorrelation="1"/>
        </uncertainty>"""


def _intermediate(activity, product, labels, amount, spread, role):
    if role == Role.PRODUCTION:
        link, group = "", "<outputGroup>0</outputGroup>"
    else:
        amount, link, group = -amount, f' activityLinkId="{activity}"', "<inputGroup>5</inputGroup>"
    return f"""
      <intermediateExchange id="{_ANY_ID}" unitId="{_ANY_ID}" amount="{amount!r}"
        intermediateExchangeId="{product}"{link}>
        {labels}{_details(amount, spread)}{"".join(_PROPERTY_TEXT)}{_PRODUCT_CLASSES}
        {group}
      </intermediateExchange>"""


def _elementary(flow, labels, compartment, amount, spread, role):
    is_resource = ">resource<" in compartment
    group = "<inputGroup>4</inputGroup>" if is_resource else "<outputGroup>4</outputGroup>"
    return f"""
      <elementaryExchange id="{_ANY_ID}" unitId="{_ANY_ID}" amount="{amount!r}"
        elementaryExchangeId="{flow}">
        {labels}{_details(amount, spread)}{"".join(_PROPERTY_TEXT[:2])}{compartment}
        {group}
      </elementaryExchange>"""


def _activity(process, exchanges):
    return f"""{_OPENING.format("ecoSpold")}
  <activityDataset>
    <activityDescription>
      <activity id="{uuid_of("activity", process.Index)}" activityNameId="{_ANY_ID}" type="1"
        specialActivityType="0">
        {_text("activityName", process.name)}
        <generalComment><text xml:lang="en" index="0">{_PROSE * 40}</text></generalComment>
      </activity>{_classification("ISIC rev.4 ecoinvent", "0000:Made-up industry")}
      <geography geographyId="{_ANY_ID}">{_text("shortname", process.location)}</geography>
      <technology technologyLevel="3"/>
      <timePeriod startDate="2020-01-01" endDate="2025-12-31" isDataValidForEntirePeriod="true"/>
      <macroEconomicScenario macroEconomicScenarioId="{_ANY_ID}">
        {_text("name", "Business-as-Usual")}
      </macroEconomicScenario>
    </activityDescription>
    <flowData>{"".join(exchanges)}
    </flowData>{_ADMINISTRATION}
  </activityDataset>
</ecoSpold>
"""


def _method(database, flows):
    factors = database.characterization.tocsr()
    yield f"<impactMethod>{_text('name', 'Synthetic')}"
    for row, category in enumerate(database.categories.itertuples()):
        yield f"<category>{_text('name', category.name)}"
        yield f'<indicator id="{category.Index}">{_labels(category.name, category.unit)}'
        own = factors[[row]]
        for column, amount in zip(own.indices.tolist(), own.data.tolist(), strict=True):
            yield f'<factor elementaryExchangeId="{flows[column][0]}" amount="{amount!r}"/>\n'
        yield "</indicator></category>"
    yield "</impactMethod>"


def _write_list(path, root, items):
    path.write_text(f"{_OPENING.format(root)}{''.join(items)}</{root}>", encoding="utf-8")
