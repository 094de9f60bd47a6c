"""The data quality entries of openLCA's exchanges, as pedigree scores."""

import math

from fastlca.formats.json_fields import Json, child, children, number, text
from fastlca.formats.pedigree import PRODUCTION, USUAL_COUNT, WORST, indicator_of, scores_in
from fastlca.formats.readers.openlca.catalog import Catalog
from fastlca.formats.records import Exchange, Uncertainty, Use
from fastlca.model.variables import Distribution

_USUAL_ORDER = list(range(USUAL_COUNT))


def with_pedigree(
    exchange: Exchange, item: Json, process: Json, catalog: Catalog, place: str
) -> Uncertainty | None:
    """The distribution of the exchange `item`: its own, or else that of its scores."""
    own = exchange.uncertainty
    # Before version 1.6 there was no other system than ecoinvent's.
    entry = text(item, "dqEntry") or text(item, "pedigreeUncertainty")
    words = [word.strip() for word in entry.strip("() ").replace(",", ";").split(";")]
    if set(words) <= {"", "n.a."}:
        return own
    # Files write a lognormal without a spread for none.
    if own and not (own.distribution == Distribution.LOGNORMAL and own.scale == 0):
        catalog.pedigrees.leave(place=place)
        return own
    if exchange.use is Use.FUNCTION:
        catalog.pedigrees.leave(PRODUCTION, place)
        return own
    system = catalog.resolve("dq_systems", child(process, "exchangeDqSystem"))
    order = _indicators(system)
    if order is None:
        cause = f"'{text(system, 'name')}' does not have the five indicators of ecoinvent"
        catalog.pedigrees.leave(cause, place)
        return own
    if len(words) == USUAL_COUNT:
        words = [words[order.index(indicator)] for indicator in _USUAL_ORDER]
    # openLCA's editor takes the worst score for one that is not given.
    scores = scores_in([WORST if word == "n.a." else word for word in words])
    basic = math.log(max(number(item, "baseUncertainty", 1.0), 1.0))
    return catalog.pedigrees.lognormal(exchange.amount, scores, basic, place) or own


def _indicators(system: Json) -> list[int | None] | None:
    """The indicator that each score of an entry is for; None if they are not ecoinvent's."""
    indicators = sorted(children(system, "indicators"), key=lambda one: number(one, "position", 0))
    if not indicators:
        # The package lacks the system's file, so only its name can tell.
        name = text(system, "name").lower()
        return [*_USUAL_ORDER] if not name or "ecoinvent" in name or "ciroth" in name else None
    order = [indicator_of(text(one, "name")) for one in indicators]
    return order if len(order) == USUAL_COUNT and set(order) == set(_USUAL_ORDER) else None
