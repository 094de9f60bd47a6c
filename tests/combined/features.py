"""Random studies, each built twice: through fastlca's public functions, and as a `Dense` model.

A feature is a function of a `Case`, registered at its stage:

    write    adds rows to the tables that a user would type
    change   alters the imported system, and the dense model to match
    ask      chooses what is calculated, and with which options

Features of a stage run in the order of this file. To add one, register it here; the tests in
test_combined.py then meet it in random company.
"""

import csv
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

import fastlca as fl
from tests.combined.dense import Dense, Quantity, Term

FEATURES = {}
FLOWS = ["soot", "smoke", "steam"]
IN_SPAIN = "smoke @ ES"
CATEGORIES = ["haze", "smell"]
MARKET = "market for mix"
# Goods with a number below this use only each other, so they can be a stored background.
BACKGROUND = 3


def feature(stage):
    def register(function):
        FEATURES[function.__name__] = stage, function
        return function

    return register


@dataclass
class Row:
    """A typed exchange. `size` is its unit in that of its flow, and `more` has further cells."""

    process: str
    type: str
    flow: str
    quantity: Quantity
    unit: str = "kg"
    size: float = 1.0
    role: str = ""
    more: dict = field(default_factory=dict)
    # In place of the quantity: a function of the values by quantity. Its text is in `more`.
    formula: object = None


@dataclass
class Case:
    folder: Path
    random: np.random.Generator
    features: frozenset
    rows: list = field(default_factory=list)
    located: dict = field(default_factory=dict)  # by process
    # The scope and the quantity of each parameter that has no formula, by name.
    parameters: dict = field(default_factory=dict)
    read_options: dict = field(default_factory=dict)
    dense: Dense = field(default_factory=Dense)
    system: fl.System | None = None
    # The system before a scenario, and that scenario.
    scenario: tuple | None = None
    demand: dict = field(default_factory=dict)
    minus: dict | None = None
    level: str = "impact"
    # Keywords of all that draw, and of Taylor's functions.
    sampling: dict = field(default_factory=dict)
    taylor: dict = field(default_factory=dict)
    # The product that is cut off, and for each module that can supply it, its demand per unit.
    cut: str | None = None
    suppliers: dict = field(default_factory=dict)

    def pick(self, items, count=None):
        items = list(items)
        order = self.random.permutation(len(items))
        return items[order[0]] if count is None else [items[at] for at in order[:count]]

    def quantity(self, low, high):
        value = float(self.random.uniform(low, high))
        spreads = [{}, {"gsd": float(self.random.uniform(1.05, 1.25))}, {"sd": 0.1 * abs(value)}]
        return Quantity(value, **self.pick(spreads))

    def add_process(self, name, product, amount, unit="kg"):
        self.rows.append(Row(name, "product", product, Quantity(amount), unit))
        for flow in self.pick(FLOWS, 2):
            self.rows.append(Row(name, "emission", flow, self.quantity(0.2, 2)))

    def products(self):
        return {row.flow: row for row in self.rows if row.type == "product"}

    def goods(self):
        return [name for name in self.products() if name.startswith("good")]

    def foreground(self):
        return [f"plant {number}" for number in range(BACKGROUND, len(self.goods()))]


def build(folder, seed, features):
    case = Case(folder, np.random.default_rng(seed), frozenset(features))

    def run(stage):
        for name, (own, function) in FEATURES.items():
            if own == stage and name in features:
                function(case)

    _write_plants(case)
    run("write")
    _link(case)
    case.system = fl.System(_imported(case))
    run("change")
    goods = [name for name in case.dense.makers if name.startswith("good")]
    case.demand = {goods[-1]: float(case.random.uniform(0.5, 3))}
    run("ask")
    return case


def _write_plants(case):
    """Each plant uses the one before it. Inputs are small, so that no draw has a gain near 1."""
    count = int(case.random.integers(BACKGROUND + 2, BACKGROUND + 5))
    for number in range(count):
        name = f"plant {number}"
        case.add_process(name, f"good {number}", float(case.random.uniform(1, 2)))
        anywhere = case.pick(range(BACKGROUND if number < BACKGROUND else count), 2)
        for used in [max(number - 1, 0), *anywhere]:
            unit, size = case.pick([("kg", 1.0), ("g", 1e-3)])
            amount = case.quantity(0.02 / size, 0.1 / size)
            case.rows.append(Row(name, "input", f"good {used}", amount, unit, size))
    for flow in FLOWS:
        case.rows.append(Row("plant 0", "emission", flow, case.quantity(0.1, 1)))


@feature("write")
def allocation(case):
    by_mass = case.pick([True, False])
    if by_mass:
        case.read_options["allocation"] = "mass"
    for good in case.pick(case.goods(), 2):
        main, other = case.products()[good], f"co-{good}"
        second = Row(main.process, "product", other, Quantity(float(case.random.uniform(1, 2))))
        share = float(case.random.uniform(0.1, 0.9))
        if by_mass:
            share = main.quantity.value / (main.quantity.value + second.quantity.value)
        main.more["allocation"], second.more["allocation"] = share, 1 - share
        user = Row(case.foreground()[-1], "input", other, case.quantity(0.02, 0.08))
        case.rows += [second, user]


@feature("write")
def waste(case):
    for name in ("slag", "sludge"):
        case.add_process(f"treating {name}", name, case.pick([1.0, -1.0, -2.0]))
        case.rows.append(Row(f"treating {name}", "input", "good 1", case.quantity(0.02, 0.1)))
        for plant in case.pick(case.foreground(), 2):
            case.rows.append(Row(plant, "waste", name, case.quantity(0.05, 0.2)))
    case.rows.append(Row("treating slag", "waste", "sludge", case.quantity(0.1, 0.3)))


@feature("write")
def credits(case):
    for plant in case.pick(case.foreground(), 2):
        case.rows.append(Row(plant, "avoided", case.pick(case.goods()), case.quantity(0.02, 0.1)))
    case.rows.append(Row("plant 1", "emission", "smoke", case.quantity(-3, -1)))


@feature("write")
def market_shares(case):
    """Beside its shares, a market has all that looks like one: a loss, a credit and a waste."""
    case.sampling["market_shares"] = True
    case.add_process(MARKET, "mix", 1.0)
    case.add_process("hauling", "haulage", 1.0, "t*km")
    *suppliers, avoided = case.pick(case.goods(), 4)
    for good, share in zip(suppliers, case.random.dirichlet([8, 8, 8]), strict=True):
        case.rows.append(Row(MARKET, "input", good, case.quantity(share, share), role="share"))
    case.rows.append(Row(MARKET, "input", "haulage", case.quantity(0.1, 0.5), "t*km"))
    case.rows.append(Row(MARKET, "input", "mix", case.quantity(0.01, 0.05)))
    if "credits" in case.features:
        case.rows.append(Row(MARKET, "avoided", avoided, case.quantity(0.05, 0.2)))
    if "waste" in case.features:
        case.rows.append(Row(MARKET, "waste", "slag", case.quantity(0.05, 0.2)))
    case.rows.append(Row(case.foreground()[-1], "input", "mix", case.quantity(0.1, 0.2)))


@feature("write")
def places(case):
    """Smoke has a factor for Spain. One plant is there, and so is an exchange of another."""
    case.located = {case.pick(["plant 0", "plant 1"]): "ES", case.foreground()[0]: "FR"}
    abroad = Row(case.foreground()[-1], "emission", "smoke", case.quantity(0.2, 2))
    abroad.more["location"] = "ES-AN"
    case.rows += [abroad, Row(next(iter(case.located)), "emission", "smoke", case.quantity(0.2, 2))]
    case.rows.append(Row(case.foreground()[0], "emission", "smoke", case.quantity(0.2, 2)))


def _in_spain(case, row):
    place = row.more.get("location") or case.located.get(row.process, "")
    return row.flow == "smoke" and place.startswith("ES")


@feature("write")
def parameters(case):
    """A global parameter, one that follows it, and a local one."""
    rate, load = Quantity(0.08, gsd=1.2), Quantity(2.0, sd=0.1)
    plant, other = case.foreground()[-1], case.foreground()[0]
    case.parameters = {"rate": ("", rate), "load": (plant, load)}
    case.dense.parameters += [rate, load]
    for process, kind, flow, text, function in (
        (plant, "input", "good 0", "1000 * rate / load", lambda v: 1000 * v[rate] / v[load]),
        (
            plant,
            "emission",
            "soot",
            "1000 * load^2 * loss",
            lambda v: 1000 * v[load] ** 2 * v[rate] ** 0.5,
        ),
        (
            other,
            "input",
            case.goods()[-1],
            "100 * exp(loss)",
            lambda v: 100 * np.exp(v[rate] ** 0.5),
        ),
    ):
        case.rows.append(Row(process, kind, flow, None, "g", 1e-3, "", {"formula": text}, function))


@feature("write")
def default_spread(case):
    case.read_options["default_spread"] = 1.15


@feature("write")
def stored_background(case):
    for row in case.rows:
        if row.process in [f"plant {number}" for number in range(BACKGROUND)]:
            row.more["file"] = "background.csv"


def _link(case):
    """The dense model of the typed rows: a column for each product, with its share of the rest."""
    dense, products = case.dense, case.products()
    dense.flows, dense.categories = list(FLOWS), list(CATEGORIES)
    for name, made in products.items():
        is_first = made.process not in dense.makers.values()
        column = dense.makers[name] = made.process if is_first else f"{made.process} | {name}"
        dense.terms.append(Term("technosphere", name, column, 1.0, made.quantity, "product"))
        for row in case.rows:
            if row.process != made.process or row.type == "product":
                continue
            sign = -1.0 if row.type in ("input", "waste") else 1.0
            if row.type == "waste":
                sign *= np.sign(products[row.flow].quantity.value)
            matrix = "biosphere" if row.type == "emission" else "technosphere"
            factor = sign * row.size * made.more.get("allocation", 1.0)
            term = Term(matrix, row.flow, column, factor, row.quantity, row.role or row.type)
            term.row = IN_SPAIN if _in_spain(case, row) else term.row
            term.formula = row.formula
            dense.terms.append(term)
    for category in CATEGORIES:
        dense.totals[category], dense.weights[category] = case.random.uniform(0.5, 2, 2).tolist()
        # With places, the method must say something of smoke everywhere.
        for flow in (
            ["smoke", case.pick(["soot", "steam"])] if case.located else case.pick(FLOWS, 2)
        ):
            dense.terms.append(Term("characterization", category, flow, 1.0, case.quantity(0.5, 2)))
    if case.located:
        dense.flows.append(IN_SPAIN)
        haze, smell = (
            t for t in dense.terms if (t.matrix, t.column) == ("characterization", "smoke")
        )
        dense.terms.append(replace(haze, column=IN_SPAIN, quantity=case.quantity(2, 4), role="ES"))
        dense.terms.append(replace(smell, column=IN_SPAIN, role="copy"))


def _imported(case):
    """The default spread comes with the import, or is added to the stored result of it."""
    tables = _write_tables(case)
    options, stored = dict(case.read_options), case.folder / "stored.h5"
    spread = options.get("default_spread")
    is_spread_later = spread and case.pick([True, False])
    if is_spread_later:
        del options["default_spread"]
    if "stored_background" in case.features:
        fl.save(fl.read(tables.pop("background.csv"), **options), stored)
        tables = {"background": stored, **tables}
    database = fl.read(*tables.values(), **options)
    if is_spread_later:
        fl.save(database, stored)
        database = fl.read(stored, default_spread=spread)
    for row in case.rows:
        if spread and row.type != "product" and row.quantity and not row.quantity.variance:
            row.quantity.gsd = spread
    return database


def _write_tables(case):
    def written(quantity):
        return (
            {"amount": quantity.value, "gsd": quantity.gsd, "sd": quantity.sd} if quantity else {}
        )

    tables = {}
    for row in sorted(case.rows, key=lambda row: row.process):
        cells = {"process": row.process, "type": row.type, "flow": row.flow, "unit": row.unit}
        cells |= {"process location": case.located.get(row.process, "")}
        cells |= {"compartment": "air" if row.type == "emission" else ""}
        cells |= written(row.quantity) | row.more
        tables.setdefault(cells.pop("file", "model.csv"), []).append(cells)
    for name, (scope, quantity) in case.parameters.items():
        cells = {"process": scope, "type": "parameter", "flow": name}
        tables["model.csv"].append(cells | written(quantity))
    if case.parameters:
        tables["model.csv"].append({"type": "parameter", "flow": "loss", "formula": "sqrt(rate)"})
    tables["method.csv"] = [
        {
            "category": term.row,
            "flow": term.column.partition(" @ ")[0],
            "compartment": "air",
            "unit": "kg",
        }
        | {"total": case.dense.totals[term.row], "weight": case.dense.weights[term.row]}
        | {"location": term.role}
        | written(term.quantity)
        for term in case.dense.terms
        if term.matrix == "characterization" and term.role != "copy"
    ]
    for name, rows in tables.items():
        with open(case.folder / name, "w", newline="") as file:
            writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)))
            writer.writeheader()
            writer.writerows(rows)
    return {name: case.folder / name for name in tables}


@feature("change")
def hybrid(case):
    """A sector stands in for a process that is set aside, and another buys from a process."""
    dense, sectors = case.dense, ["trade", "works"]
    buys = pd.DataFrame(case.random.uniform(0.05, 0.15, (2, 2)), sectors, sectors)
    emits = pd.DataFrame(case.random.uniform(0.1, 1, (3, 2)), FLOWS, sectors)
    labels = pd.DataFrame({"name": FLOWS, "unit": "kg", "compartment": "air"}, FLOWS)
    table, gsd = fl.input_output(buys, emits, unit="EUR", flows=labels), case.pick([None, 1.2])
    table = fl.read(table, default_spread=gsd)
    replaced, price = case.pick([0.3, 1.0]), float(case.random.uniform(0.5, 1.5))
    sold = replaced * buys.loc["trade", "works"] / price
    for sector in sectors:
        dense.makers[sector] = sector
        dense.terms.append(Term("technosphere", sector, sector, 1.0, Quantity(1.0), "product"))
        for seller, amount in buys[sector].items():
            left = 1 - replaced if (seller, sector) == ("trade", "works") else 1.0
            if left:
                bought = Quantity(amount, gsd)
                dense.terms.append(Term("technosphere", seller, sector, -left, bought, "input"))
        for flow, amount in emits[sector].items():
            dense.terms.append(Term("biosphere", flow, sector, 1.0, Quantity(amount, gsd)))
    buyer = case.foreground()[-1]
    dense.terms.append(Term("technosphere", "good 0", "works", -1.0, Quantity(sold), "input"))
    dense.terms.append(Term("technosphere", "works", buyer, -1.0, Quantity(0.05), "link"))

    database = case.system.database
    concordance, prices = {"good 0": "trade"}, {"good 0": price}
    if "waste" in case.features:
        database = fl.set_aside(database, [dense.makers.pop("slag")])
        concordance["slag"], prices["slag"] = "works", 0.7
        dense.terms = [term for term in dense.terms if term.column != "treating slag"]
        for term in dense.terms:
            if term.row == "slag":
                cost = 0.7 * abs(term.coefficient) * term.quantity.value
                term.row, term.role = "works", "link"
                term.coefficient, term.quantity = -1.0, Quantity(cost)
    joined = fl.hybrid(
        database,
        table,
        upstream={buyer: {"works": 0.05}},
        downstream={"works": {"good 0": sold}},
        concordance=concordance,
        prices=prices,
    )
    case.system = fl.System(joined)


@feature("change")
def scenario(case):
    dense = case.dense
    changes = {"changes": {}, "factors": {}, "added": {}, "variances": {}}
    actions = ["changes", "factors", "variances", "variances", "remove"]
    for action, term in zip(actions, case.pick(_alone_in_their_cells(dense), 5), strict=False):
        key, ratio = (term.matrix, term.row, term.column), float(case.random.uniform(0.5, 1.3))
        if action == "remove":
            if term.matrix != "technosphere":
                changes["changes"][key] = 0.0
                dense.terms.remove(term)
            continue
        term.coefficient *= ratio
        amount = term.coefficient * term.quantity.value
        if action == "factors":
            changes["factors"][key] = ratio
        else:
            changes["changes"][key] = amount
        if action == "variances":
            term.coefficient, term.quantity = 1.0, Quantity(amount, sd=0.05 * abs(amount))
            changes["variances"][key] = term.quantity.variance
    added, key = Quantity(0.04, sd=0.005), ("input", case.goods()[-1], "plant 2")
    changes["added"][key], changes["variances"][key] = added.value, added.variance
    dense.terms.append(Term("technosphere", *key[1:], -1.0, added, "input"))
    if case.parameters:
        load = case.parameters["load"][1]
        load.value, load.sd = 1.25 * load.value, 1.25 * load.sd
        changes["parameters"] = {"load": load.value}
    case.scenario = case.system, fl.Scenario("other", **changes)
    case.system = fl.apply_scenario(*case.scenario)


@feature("change")
def saved(case):
    fl.save(case.system.database, case.folder / "saved.h5")
    case.system = fl.System(fl.load(case.folder / "saved.h5"))


def _alone_in_their_cells(dense):
    cells = [(term.matrix, term.row, term.column) for term in dense.terms]
    alone = [term for term, cell in zip(dense.terms, cells, strict=True) if cells.count(cell) == 1]
    # A general factor's name means all the rows that it serves.
    if IN_SPAIN in dense.flows:
        copied = [term.quantity for term in dense.terms if term.role == "copy"]
        alone = [term for term in alone if term.quantity not in copied]
    return [term for term in alone if term.quantity]


@feature("ask")
def correlations(case):
    # One term for each quantity, and no negative lognormal, which `Dense.sample` cannot correlate.
    terms = {
        term.quantity: term
        for term in _alone_in_their_cells(case.dense)
        if term.quantity.variance and (term.quantity.value > 0 or term.quantity.sd)
    }
    chosen, pairs = case.pick(terms.values(), 4), []
    for first, second in zip(chosen[::2], chosen[1::2], strict=False):
        r = float(case.random.uniform(-0.9, 0.9))
        names = [(term.matrix, term.row, term.column) for term in (first, second)]
        pairs.append((*names, r))
        sign = np.sign(first.coefficient * second.coefficient)
        case.dense.correlations.append((first.quantity, second.quantity, sign * r))
    if case.parameters:
        pairs.append((("parameter", "rate"), ("parameter", "load"), 0.6))
        case.dense.correlations.append((*case.dense.parameters, 0.6))
    case.sampling["correlations"] = case.taylor["correlations"] = pairs


@feature("ask")
def latin_hypercube(case):
    case.sampling["sampling"] = "latin_hypercube"


@feature("ask")
def levels(case):
    case.level = case.pick(["scaling", "inventory", "normalized", "weighted"])


@feature("ask")
def minus(case):
    case.minus = dict.fromkeys(case.pick(case.dense.makers, 2), 0.7)


@feature("ask")
def modules(case):
    """The cut-off is a good that the demand reaches, or a waste."""
    wastes = [name for name in ("sludge",) if name in case.dense.makers]
    reached = {term.row for term in case.dense.terms if term.column == case.foreground()[-1]}
    case.cut = case.pick(case.goods()[:-1] + [name for name in wastes if name in reached])
    case.suppliers = {"the same": {case.cut: 1.0}, "another": {case.pick(case.goods()): 0.8}}
