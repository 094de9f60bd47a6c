"""Small models with parameters, built as a reader builds them."""

import fastlca as fl
from fastlca.formats.records import Category, Exchange, Factor, Uncertainty, Use
from fastlca.model.expressions import call, define, value_of
from fastlca.model.formulas import Label
from tests.formats.building import CO2, process, product, records

OF = "impact:gwp"


def parameter(name, content, distribution=None, scope=""):
    return define(content, Label(name, scope, place=f"row of {name}"), distribution)


def uniform(name, low, high):
    return parameter(name, (low + high) / 2, Uncertainty.uniform(low, high))


def times(*factors):
    return factors[0] if len(factors) == 1 else call("multiply", factors[0], times(*factors[1:]))


def live(flow, use, formula, **fields):
    return Exchange(flow, use, value_of(formula), formula=formula, **fields)


def emits(formula, **fields):
    return live(CO2, Use.EMISSION, formula, **fields)


def uses(name, formula, **fields):
    return live(product(name), Use.INPUT, formula, **fields)


def maker(name, *exchanges, **fields):
    return process(name, product(name), *exchanges, **fields)


def source(*processes, factor=None, **fields):
    gwp = Factor(CO2, 1.0) if factor is None else Factor(CO2, value_of(factor), formula=factor)
    return records(*processes, categories=[Category("gwp", "warming", factors=[gwp])], **fields)


def system_of(*processes, **fields):
    return fl.System(fl.read(source(*processes, **fields)))


def two_p_q():
    """z = 2pq, with p uniform on 1 to 2 and q on 0 to 2. Each parameter feeds two exchanges."""
    p, q = uniform("p", 1, 2), uniform("q", 0, 2)
    return system_of(maker("a", uses("b", p), emits(times(p, q))), maker("b", emits(q)))
