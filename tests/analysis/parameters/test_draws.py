"""Parameters in Monte Carlo: against closed forms, and against bw2parameters."""

import numpy as np
import pytest
from bw2parameters import ParameterSet
from scipy import stats

import fastlca as fl
from fastlca.formats.records import Uncertainty
from fastlca.model.expressions import call
from tests.formats.building import impacts
from tests.parametric import emits, maker, parameter, system_of, times, two_p_q, uniform, uses


def test_a_product_of_two_uniform_parameters_has_its_moments():
    samples = fl.monte_carlo(two_p_q(), {"a": 1}, 40_000, 1).samples.ravel()
    assert [samples.mean(), samples.var()] == pytest.approx([3, 31 / 9], rel=0.02)
    every = fl.monte_carlo_scores(two_p_q(), 2000, 1)
    assert every["mean"].iloc[0] == pytest.approx(samples[:2000].mean(), rel=1e-6)


def test_a_draw_shows_its_parameters_and_goes_on_following_them():
    system = two_p_q()
    result = fl.monte_carlo(system, {"a": 1}, 20, 3, sampling="latin_hypercube")
    drawn = fl.draw(system.database, 3, 17, **result.settings)
    p, q = drawn.parameters["value"]
    assert (drawn.parameters["distribution"] == "").all()
    assert result.samples[17].item() == pytest.approx(2 * p * q, rel=1e-6)
    assert impacts(drawn, {"a": 1})[0] == pytest.approx(2 * p * q, rel=1e-6)
    scores = fl.scenario_scores(fl.System(drawn), fl.Scenario("s", parameters={"p": 5}), {"a": 1})
    assert scores.iloc[0, 0] == pytest.approx(10 * q, rel=1e-6)


def test_correlated_parameters_are_drawn_so():
    p, q = uniform("p", 1, 2), uniform("q", 0, 2)
    system = system_of(maker("a", emits(p)), maker("b", emits(q)))
    related = [(("parameter", "p"), ("parameter", "q"), -0.7)]
    samples = fl.monte_carlo(system, [{"a": 1}, {"b": 1}], 5000, 1, correlations=related).samples
    assert np.corrcoef(samples[..., 0].T)[0, 1] == pytest.approx(-0.7, abs=0.03)


def test_a_choice_takes_one_supplier_in_each_draw():
    route = parameter("route", 0.0, Uncertainty(7, minimum=0, maximum=3))
    shares = [uses(name, call("equal", route, float(at))) for at, name in enumerate("xyz")]
    suppliers = [maker(name, co2=10.0**at) for at, name in enumerate("xyz")]
    samples = fl.monte_carlo(system_of(maker("a", *shares), *suppliers), {"a": 1}, 3000, 1).samples
    values, counts = np.unique(samples.round(4), return_counts=True)
    assert values.tolist() == [1, 10, 100] and counts.min() > 900


def test_a_narrow_formula_keeps_its_spread():
    narrow = call("add", 1000.0, times(1e-6, uniform("p", 0, 1)))
    samples = fl.monte_carlo(system_of(maker("a", emits(narrow))), {"a": 1}, 2000, 1).samples
    assert samples.std() == pytest.approx(1e-6 / 12**0.5, rel=0.05)


def test_an_undefined_draw_is_named_but_only_if_it_is_asked_for():
    p = parameter("p", 1.0, Uncertainty.normal(1, 0.8))
    root = parameter("root", call("sqrt", p))
    system = system_of(maker("a", emits(root)), maker("b", emits(p)))
    first = int(np.argmax(fl.monte_carlo(system, {"b": 1}, 200, 2).samples < 0))
    assert first % 16 > 1
    fl.monte_carlo(system, {"a": 1}, first, 2)
    fl.draw(system.database, 2, first - 1)
    message = rf"Draw {first} of seed 2.*parameter 'root' \(row of root\) is undefined with p = -"
    with pytest.raises(fl.FastLCAError, match=message):
        fl.monte_carlo(system, {"a": 1}, 200, 2)
    with pytest.raises(fl.FastLCAError, match=message):
        fl.draw(system.database, 2, first)


def test_draws_agree_with_bw2parameters(tmp_path):
    formulas = {
        "wear": "mass / life ** 0.8",
        "load": "exp(-loss) * sqrt(mass) + abs(wear - 1)",
        "total": "wear * load - loss / (1 + life)",
    }
    rows = [f",parameter,{name},,{formula}" for name, formula in formulas.items()]
    (tmp_path / "model.csv").write_text(
        "process,type,flow,amount,formula,unit,compartment,gsd,sd,minimum,maximum,distribution\n"
        ",parameter,mass,5,,,,1.3\n,parameter,loss,0.2,,,,,0.05\n,parameter,life,10,,,,,,6,14,uniform\n"
        + "\n".join(rows)
        + "\na,product,a,1,,kg\na,emission,dust,,total,kg,air\n"
    )
    database = fl.read(tmp_path / "model.csv")
    assert database.parameters["distribution"].tolist()[:3] == ["lognormal", "normal", "uniform"]
    ours = fl.monte_carlo(fl.System(database), {"a": 1}, 4000, 1, level="inventory").samples.ravel()
    dependent = {name: {"formula": formula} for name, formula in formulas.items()}
    for index in (0, 777):
        values = fl.draw(database, 1, index).parameters.set_index("name")["value"]
        inputs = {name: {"amount": values[name]} for name in ("mass", "loss", "life")}
        theirs = ParameterSet(inputs | dependent).evaluate()
        assert values.to_dict() == pytest.approx(theirs, rel=1e-12)
        assert ours[index] == pytest.approx(theirs["total"], rel=1e-6)

    inputs = {
        "mass": {"amount": 5, "uncertainty_type": 2, "loc": np.log(5), "scale": np.log(1.3)},
        "loss": {"amount": 0.2, "uncertainty_type": 3, "loc": 0.2, "scale": 0.05},
        "life": {"amount": 10, "uncertainty_type": 4, "minimum": 6, "maximum": 14},
    }
    np.random.seed(1)  # noqa: NPY002  bw2parameters draws from NumPy's global generator.
    theirs = ParameterSet(inputs | dependent).evaluate_monte_carlo(4000)["total"]
    assert stats.ks_2samp(ours, theirs).pvalue > 1e-4
