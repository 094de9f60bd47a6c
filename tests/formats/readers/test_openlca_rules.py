"""Formulas, and the rules in which openLCA differs. Expected values follow its source code."""

import math
from contextlib import nullcontext

import numpy as np
import pytest

import fastlca as fl
from fastlca.analysis.diagnosis.caveats import warn_of_caveats
from tests.formats.building import impacts, messages
from tests.formats.readers.openlca_samples import (
    factor,
    flow,
    members,
    output,
    parameter,
    process,
    ref,
    share,
    taken,
)

pytestmark = pytest.mark.filterwarnings("error")

NORMAL = {"distributionType": "NORMAL_DISTRIBUTION", "mean": 4, "sd": 0.5}


def furnace(*exchanges, **fields):
    return {"processes/furnace": process("glass", *exchanges, **fields)}


def lognormal(centre):
    return {"distributionType": "LOG_NORMAL_DISTRIBUTION", "geomMean": centre, "geomSd": 1.5}


def test_formulas_in_their_scopes(read):
    documents = furnace(
        output("co2", 99, amountFormula="Rate * twice"),
        output("grit", 1),
        parameters=[parameter("rate", 5), parameter("part", "1 / rate")],
        defaultAllocationMethod="PHYSICAL_ALLOCATION",
        allocationFactors=[
            share("PHYSICAL", "glass", 0.5, formula="part"),
            share("PHYSICAL", "grit", 0.5, formula="1 - part"),
        ],
    )
    documents |= {
        "parameters/a": parameter("rate", 2),
        # A global formula sees the global rate, whoever uses it.
        "parameters/b": parameter("twice", "2 * rate"),
        "lcia_categories/gwp": {
            "parameters": [parameter("rate", 7)],
            "impactFactors": [{"flow": ref("co2"), "formula": "rate + twice"}],
        },
    }
    database = read(members(documents))
    assert impacts(database, {"glass": 1}) == pytest.approx([5 * 4 * 0.2 * 11])
    assert "The formula 'Rate * twice' gives 20; 99 was saved." in messages(
        database, "formula differs"
    )


@pytest.mark.parametrize(
    ("formula", "cause"),
    [("2 * nothing", "no parameter 'nothing'"), ("loop", "depends on itself"), ("rand()", "rand")],
)
def test_a_faulty_formula_keeps_the_saved_amount(read, formula, cause):
    documents = furnace(
        output("co2", 3, amountFormula=formula), parameters=[parameter("loop", "loop")]
    )
    with pytest.warns(fl.FastLCAWarning, match=f"process 'furnace', exchange 'co2'.*{cause}"):
        assert impacts(read(members(documents)), {"glass": 1}) == pytest.approx([3])


def test_a_distribution_follows_its_formula_but_openlca_does_not_draw_it(read):
    files = members(furnace(output("co2", 4, amountFormula="8", uncertainty=NORMAL)))
    variables = read(files).variables
    assert (variables.loc, variables.scale) == ([8], [1])
    assert len(read(files, conventions="source").variables) == 0


def test_the_centre_of_a_lognormal(read):
    files = members(furnace(output("co2", -6, uncertainty=lognormal(-6))))
    assert np.exp(read(files).variables.loc) == pytest.approx([6])
    variables = read(files, conventions="source").variables
    assert np.exp(variables.loc + variables.scale**2 / 2) == pytest.approx([6])
    assert variables.negative.all()

    files = members(furnace(output("co2", 6, uncertainty=lognormal(2))))
    with pytest.warns(fl.FastLCAWarning, match="geometric mean is 2, but its amount is 6"):
        assert np.exp(read(files).variables.loc) == pytest.approx([6])
    with pytest.warns(fl.FastLCAWarning):
        loc = read(files, conventions="source").variables.loc
    assert loc == pytest.approx([math.log(2) - math.log(1.5) ** 2 / 2])


def test_lognormals_that_are_centred_twice_are_warned_of(read):
    files = members(furnace(output("co2", 6, uncertainty=lognormal(6))))
    fl.draw(read(files), 1, 0, lognormal="mean")
    with pytest.warns(fl.FastLCAWarning, match="lowers them a second time"):
        fl.draw(fl.read(read(files, conventions="source")), 1, 0, lognormal="mean")


def allocated(kind, *factors, products=("grit",)):
    others = (output(name, 1) for name in products)
    method = f"{kind}_ALLOCATION"
    return furnace(
        output("co2", 6),
        output("co2", 1),
        *others,
        defaultAllocationMethod=method,
        allocationFactors=factors,
    )


WATER = {
    "flows/in": flow("ELEMENTARY", "Elementary flows/Resource/in water"),
    "flows/out": flow("ELEMENTARY", "Elementary flows/Emission to water"),
    "flows/other": flow("ELEMENTARY"),
    "lcia_categories/gwp": {
        "direction": "INPUT",
        "impactFactors": [factor(key, 1) for key in ("in", "out", "other")],
    },
    **furnace(taken("in", 9), output("out", 4), output("other", 2)),
}
COPRODUCT = {
    "processes/pit": process("sand", output("grit", 4), output("co2", 6)),
    **furnace(taken("grit", 2, "pit"), output("co2", 1)),
}
CAUSAL = [share("CAUSAL", name, 0.5, exchange={"internalId": 1}) for name in ("glass", "grit")]


@pytest.mark.parametrize(
    ("documents", "cause", "ours", "openlca"),
    [
        (allocated("CAUSAL", *CAUSAL), "no allocation factor for 1 of", 3, 4),
        (allocated("PHYSICAL", share("PHYSICAL", "grit", 0.3)), "no allocation factor for 2", 0, 7),
        (
            allocated("ECONOMIC", share("ECONOMIC", "glass", 0.5), products=()),
            "only product",
            7,
            3.5,
        ),
        (COPRODUCT, "co-product", 1, 4),
        (WATER, "Its direction is 'input'", 15, 3),
    ],
    ids=["causal", "physical", "single product", "co-product", "direction"],
)
def test_conventions(read, documents, cause, ours, openlca):
    with pytest.warns(fl.FastLCAWarning, match=cause):
        assert impacts(read(members(documents)), {"glass": 1}) == pytest.approx([ours])
    database = read(members(documents), conventions="source")
    assert impacts(database, {"glass": 1}) == pytest.approx([openlca])


def test_a_chosen_allocation_goes_before_the_convention(read):
    database = read(members(allocated("NO")), conventions="source", allocation="mass")
    assert impacts(database, {"glass": 1}) == pytest.approx([3.5])


def test_a_process_that_uses_up_its_reference_flow_supplies_none(read):
    documents = furnace(taken("sand", 1), taken("grit", 1)) | {
        "processes/a": process(taken("sand", 1), output("grit", 1), output("co2", 20)),
        "processes/pit": process("sand", output("co2", 3)),
    }
    assert impacts(read(members(documents), conventions="source"), {"glass": 1}) == pytest.approx(
        [23]
    )


def test_a_factor_is_not_for_a_namesake(read):
    documents = furnace(output("co2", 2), output("twin", 5))
    documents["flows/twin"] = flow("ELEMENTARY", "Elementary flows/Emission to air", name="co2")
    assert impacts(read(members(documents)), {"glass": 1}) == pytest.approx([2])


def test_untreated_waste_is_assessed(read):
    documents = furnace(output("slag", 5)) | {
        "flows/slag": flow("WASTE"),
        "lcia_categories/gwp": {"impactFactors": [factor("slag", 2)]},
    }
    assert impacts(read(members(documents)), {"glass": 1}) == pytest.approx([10])


def test_a_process_that_makes_nothing_does_not_spoil_the_rest(read):
    documents = furnace(output("co2", 2)) | {"processes/draft": process(output("sand", 0))}
    with pytest.warns(fl.FastLCAWarning, match="process 'draft'.*production amount is zero"):
        assert impacts(read(members(documents)), {"glass": 1}) == pytest.approx([2])


@pytest.mark.parametrize(("place", "warns"), [("US", True), ("US-CA", True), ("ES", False)])
def test_factors_for_a_place_warn_where_they_would_apply(read, place, warns):
    documents = furnace(output("co2", 2), location=place)
    factors = [factor("co2", 1), factor("co2", 50, location={"name": "US"})]
    documents["lcia_categories/gwp"] = {"impactFactors": factors}
    with pytest.warns(fl.FastLCAWarning, match="They would serve") if warns else nullcontext():
        assert impacts(read(members(documents)), {"glass": 1}) == pytest.approx([2])


def test_a_result_says_that_its_own_process_has_exchanges_that_nothing_bears(read):
    borne = share("CAUSAL", "glass", 1, exchange={"internalId": 2})
    with pytest.warns(fl.FastLCAWarning, match="no allocation factor"):
        database = read(members(allocated("CAUSAL", borne)))
    with pytest.warns(fl.FastLCAWarning, match="lack allocation factors, and may not be counted"):
        warn_of_caveats(fl.System(database), [{"grit": 1}], {"level": "impact"}, is_drawn=False)
