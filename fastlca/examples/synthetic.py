"""A made-up database with the shape of ecoinvent. See docs/synthetic.md."""

import numbers

import numpy as np
from numpy.random import Generator

from fastlca.errors import FastLCAError
from fastlca.examples import environment, naming, supply
from fastlca.examples.economy import Economy, build_economy
from fastlca.examples.recipes import Links
from fastlca.examples.vocabulary import ELECTRICITY, HUBS, Kind
from fastlca.model.arrays import Floats, Integers
from fastlca.model.database import Database
from fastlca.model.entries import CERTAIN, Entries, Role
from fastlca.model.variables import Distribution, Variables

# ecoinvent 3.12 cut-off: 660,000 of the 893,000 entries of A and B are lognormal.
_LOGNORMAL_SHARE = 660_000 / 893_000


def synthetic_database(
    processes: int = 26_533, *, seed: int = 0, loop_gain: float = 0.782, categories: int = 16
) -> Database:
    """A database that is shaped like ecoinvent 3.12 and describes no real product.

    Args:
        processes: how many processes, and products; at least 20.
        seed: the same arguments give the same database.
        loop_gain: the spectral radius of the power series. Above 1 the series diverges.
        categories: how many impact categories, each with a total and a weight.

    `metadata["demand"]` is the id of a product deep in the loops.
    """
    _check(processes, seed, loop_gain, categories)
    # Separate streams: the number of categories changes nothing in A or B.
    structure, nature, spreads, method = np.random.default_rng(seed).spawn(4)
    economy = build_economy(int(processes), structure)
    shares = supply.market_shares(economy, structure)
    inputs = supply.inputs(economy, shares, float(loop_gain), structure)
    emissions = environment.emissions(economy, nature)
    flow_size = 10 ** np.clip(nature.normal(-5, 3, environment.flow_count(economy.size)), -13, 2)
    flow_size[0] = 1
    burden = _unit_burdens(economy, structure)

    # Real databases come in no helpful order.
    order = structure.permutation(economy.size)
    position = np.argsort(order)
    technosphere = _technosphere(shares, inputs, burden, position)
    biosphere = Entries.build(
        row=emissions.row,
        column=position[emissions.column],
        amount=emissions.amount * flow_size[emissions.row] * np.abs(burden[emissions.column]),
    )
    exchanges, variables = _with_lognormals(technosphere, biosphere, inputs, spreads)
    process_table, product_table = naming.process_tables(economy, order)
    return Database(
        processes=process_table,
        products=product_table,
        flows=naming.flow_table(len(flow_size)),
        categories=naming.category_table(categories),
        entries=exchanges | _method(flow_size, categories, method),
        variables=variables,
        metadata={
            "synthetic": True,
            "demand": product_table.index[position[economy.supplier[ELECTRICITY, 0]]],
            "seed": int(seed),
            "loop_gain": float(loop_gain),
        },
    )


def _check(processes: int, seed: int, loop_gain: float, categories: int) -> None:
    whole = {"processes": (processes, 20), "seed": (seed, 0), "categories": (categories, 1)}
    for name, (value, least) in whole.items():
        if not isinstance(value, numbers.Integral) or value < least:
            raise FastLCAError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    if not isinstance(loop_gain, numbers.Real) or not 0.01 <= loop_gain <= 10 or loop_gain == 1:
        raise FastLCAError(
            f"loop_gain must be from 0.01 to 10, and not 1, which is singular; got {loop_gain!r}."
        )


def _unit_burdens(economy: Economy, random: Generator) -> Floats:
    """The size of one unit of each process's product; negative for a waste.

    Applied to rows and columns alike, it spreads the amounts and leaves the spectrum as it is.
    """
    count = len(economy.kind)
    large = economy.kind == Kind.INFRASTRUCTURE
    size = 10 ** np.where(large, random.uniform(3, 9, count), random.normal(0, 1, count))
    size[: len(HUBS)] = [hub[3] for hub in HUBS][:count]
    return np.where(economy.kind == Kind.WASTE, -size, size)[economy.commodity]


def _technosphere(shares: Links, inputs: Links, burden: Floats, position: Integers) -> Entries:
    """The inputs come first, then the market shares, then production."""
    parts = [
        Entries.build(
            row=position[links.row],
            column=position[links.column],
            amount=-links.amount * (np.abs(burden[links.column]) / burden[links.row]),
            role=Role.INPUT,
        )
        for links in (inputs, shares)
    ]
    made = Entries.build(
        row=position, column=position, amount=np.sign(burden), role=Role.PRODUCTION
    )
    return Entries.concatenate([*parts, made])


def _with_lognormals(
    technosphere: Entries, biosphere: Entries, inputs: Links, random: Generator
) -> tuple[dict[str, Entries], Variables]:
    """Make most inputs and emissions lognormal about their amounts, and sort them by process."""
    eligible = len(inputs.row) + len(biosphere)
    chance = _LOGNORMAL_SHARE * (len(technosphere) + len(biosphere)) / eligible
    # Main inputs are known best. Otherwise draws would often take a loop's gain past 1.
    widest = np.zeros(len(technosphere))
    widest[: len(inputs.row)] = np.minimum(np.log1p(0.2 / inputs.amount) / 4, 0.75)
    tables = {
        "technosphere": (technosphere, widest),
        "biosphere": (biosphere, np.full(len(biosphere), 1.2)),
    }
    exchanges: dict[str, Entries] = {}
    parts: list[Variables] = []
    for name, (entries, limit) in tables.items():
        order = np.argsort((entries.column.astype(np.int64) << 32) + entries.row)
        entries, limit = entries.take(order), limit[order]
        uncertain = (limit > 0) & (random.random(len(entries)) < chance)
        amount = entries.amount[uncertain]
        variable = np.where(uncertain, sum(map(len, parts)) + np.cumsum(uncertain) - 1, CERTAIN)
        factor = np.where(uncertain, np.sign(entries.amount), 1)
        exchanges[name] = Entries.build(
            **entries.columns() | {"variable": variable, "factor": factor}
        )
        parts.append(
            Variables.build(
                distribution=np.full(len(amount), Distribution.LOGNORMAL),
                loc=np.log(np.abs(amount)),
                scale=np.minimum(random.lognormal(np.log(0.2), 0.7, len(amount)), limit[uncertain]),
            )
        )
    return exchanges, Variables.concatenate(parts)


def _method(flow_size: Floats, categories: int, random: Generator) -> dict[str, Entries]:
    """Factors, totals and weights. A total is like the impact of some thousand kilograms."""
    factors = environment.factors(len(flow_size), categories, random)
    unit = 10 ** random.uniform(-8, 1, categories)
    unit[0] = 1
    weights = random.uniform(1, 4, categories)
    every = np.arange(categories)
    amount = factors.amount * unit[factors.row] / flow_size[factors.column]
    totals = unit * random.uniform(2e3, 2e4, categories)
    return {
        "characterization": Entries.build(row=factors.row, column=factors.column, amount=amount),
        "category_totals": Entries.build(row=every, column=0, amount=totals),
        "weights": Entries.build(row=every, column=0, amount=weights / weights.sum()),
    }
