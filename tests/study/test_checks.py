"""A faulty study is refused before anything is written."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastlca as fl
from fastlca.study.settings import TOP, checked_settings
from tests.study.cases import DEMANDS, MODULES, SECTION_KEYS

LONG = DEMANDS + "[monte_carlo]\ndraws = 1_000_000_000\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "nothing to do"),
        (DEMANDS + "[montecarlo]", "montecarlo.*monte_carlo"),
        (DEMANDS + "[monte_carlo]\ndrwas = 5", r"\[monte_carlo\].*drwas.*draws"),
        (DEMANDS + '[monte_carlo]\ndraws = "5"', "draws: expected a whole number"),
        (DEMANDS + "[monte_carlo]\ndraws = true", "not true"),
        (DEMANDS + "[monte_carlo]\nseed = 1", "above the first section"),
        (DEMANDS + "[monte_carlo]\ninterval = 95", "between 0 and 1"),
        (DEMANDS + "[scores]\ntop = 1", "takes no keys"),
        ("variance = true\n" + DEMANDS, r"a line \[variance\]"),
        ('[demand]\nname = "a"', "double brackets"),
        ('[[demand]]\nname = "a"', "demand 1: the key 'products' is missing"),
        ("[[demand]]\nproducts = { chip = 1 }", "demand 1.*chips"),
        ("[[demand]]\nproducts = { chips = nan }", "expected a number"),
        ("[[demand]]\nproducts = { chips.dry = 1 }", "dot in quotes"),
        (DEMANDS + DEMANDS, "demand 3: another demand is also named 'gas'"),
        ('demands = "x.csv"\n' + DEMANDS, "not both"),
        ('demands = "x.csv"', "demands: .*x.csv"),
        ('categories = ["climat"]\n' + DEMANDS, "climat.*climate"),
        ("categories = []\n" + DEMANDS, "list is empty"),
        ("[variance]", r"\[variance\]: it needs a demand"),
        (DEMANDS + "[comparison]", r"add a section \[monte_carlo\]"),
        (LONG + '[comparison]\nagainst = "gass"', r"\[comparison\].*gass.*gas"),
        (LONG + '[sobol]\nof = "impact:lnad"', r"\[sobol\].*land"),
        (LONG + '[sensitivity]\ninputs = "biosfere"', r"\[sensitivity\].*biosphere"),
        (LONG + '[contributions]\ngroup_by = "colour"', r"\[contributions\].*colour"),
        (LONG + '[monte_carlo_scores]\nmarket_shares = ["pellets"]', "scores.*pellets"),
        (LONG + '[scenarios]\nfile = "absent.csv"', r"\[scenarios\].*absent.csv"),
        (LONG + "[alternatives]\ndemand = { heat = 1 }", "needs modules"),
        (LONG + MODULES + "[alternatives]\ndemand = { cold = 1 }", r"\[alternatives\].*cold"),
        (LONG + MODULES + "[optimize]\ndemand = { heat = 1 }\nlimits = { land = 0 }", "optimize"),
        (LONG + '[output]\ntables = "xls"', "xlsx"),
    ],
)
def test_a_fault_is_named_before_work_starts(write, text, message):
    path = write(text)
    with pytest.raises(fl.FastLCAError, match=f"(?s)study.toml.*{message}"):
        fl.run_study(path)
    assert sorted(file.name for file in path.parent.iterdir()) == ["heat.h5", "study.toml"]


KEYS = sorted(
    {*TOP, *SECTION_KEYS, "demand", "output", *(k for ks in SECTION_KEYS.values() for k in ks)}
)
VALUES = st.recursive(
    st.booleans() | st.integers() | st.floats() | st.text(max_size=3) | st.dates(),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(KEYS), inner),
    max_leaves=4,
)


@given(VALUES)
def test_any_value_under_any_key_is_taken_or_refused(value):
    tables = [{key: value} for key in [*TOP, *SECTION_KEYS, "demand", "output"]]
    tables += [{name: {key: value}} for name, keys in SECTION_KEYS.items() for key in keys]
    for table in tables:
        try:
            assert table.keys() <= checked_settings({"database": "a"} | table, "s.toml").keys()
        except fl.FastLCAError as error:
            assert str(error).startswith("s.toml")
