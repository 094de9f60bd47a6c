import math
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fastlca.formats.dialects import BRIGHTWAY, OPENLCA, SIMAPRO, TABLE
from fastlca.formats.formulas import FormulaError
from fastlca.formats.parameters import Scope
from fastlca.model.expressions import value_of
from fastlca.model.notes import Notes


def value(formula, dialect=SIMAPRO, **parameters):
    scope = Scope(dialect, Notes("t"))
    for name, content in parameters.items():
        scope.define(name, "here", content)
    return value_of(scope.evaluate(formula))


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("1 - 2 - 3", -4),
        ("8 / 4 / 2 + 2 * 3", 7),
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2^-1*4", 2),
        ("1.5E-3*1e3", 1.5),
        ("MAX(1, 2, Sqr(3)) + ln(exp(1))", 10),
        ("iff(1 < 2 and 2 <> 2, 1/0, 7 mod 4)", 3),
    ],
)
def test_values(formula, expected):
    assert value(formula) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("9^9^9^9", "no finite value"),
        ("(-8)^0.5", "no finite value"),
        ("(" * 200 + "1" + ")" * 200, "nested deeper"),
        ("-" * 5000 + "1", "nested deeper"),
        ("1+" * 60_000, "longer than"),
        ("1 2", "out of place"),
        ("1 +", "ends too soon"),
        ("sqrt(1, 2)", "does not take 2"),
        ("log(10)", "no function"),
        ("1 < 2 < 3", "brackets"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals(formula, message):
    with pytest.raises(FormulaError, match=message):
        value(formula)


def test_a_long_chain_of_parameters():
    scope = Scope(SIMAPRO, Notes("t"))
    for number in range(3000):
        scope.define(f"p{number}", "", f"p{number + 1} + 1")
    scope.define("p3000", "", 0.0)
    assert value_of(scope.evaluate("P0")) == 3000


def joined(children):
    signs = {"+": float.__add__, "-": float.__sub__, "*": float.__mul__}
    return st.builds(
        lambda a, sign, b: (f"({a[0]} {sign} {b[0]})", signs[sign](a[1], b[1])),
        children,
        st.sampled_from(list(signs)),
        children,
    )


@given(st.recursive(st.floats(-9, 9).map(lambda x: (repr(x), x)), joined, max_leaves=12))
def test_random_arithmetic(case):
    assert value(case[0], BRIGHTWAY) == case[1]


PIECES = [*"()+-*/^,;<=%. ²٣", "0", "2", "1e308", "1e999", "iff(", "round(", "min(", "div", "or"]
PIECES += ["{", "}", "[", "]", " if ", " else ", "not "]
DIALECTS = [BRIGHTWAY, OPENLCA, SIMAPRO, TABLE, replace(SIMAPRO, decimal_marks=".,")]


@settings(max_examples=400)
@given(st.lists(st.sampled_from(PIECES), max_size=10).map("".join), st.sampled_from(DIALECTS))
def test_any_text_is_a_number_or_refused(formula, dialect):
    try:
        assert math.isfinite(value(formula, dialect))
    except FormulaError as error:
        assert str(error)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("-2^2", 4),
        ("2^3^2", 64),
        ("- 2 ^ - 3 * 8", -1),
        ("LOG(1000) + ln(e) + Pi() - pi", 4),
        ("round(2.5) + round(-2.5)", 1),
        ("7.6 div 2.4", 4),
        ("if(1 < 2 & 2 > 3 || true; avg(1; 2; 6); 1/0)", 3),
        ("iif(and(1 = 1; not(false)) xor 2 <> 2; sum(1; 2); 0)", 3),
    ],
)
def test_values_in_openlca(formula, expected):
    assert value(formula, OPENLCA) == pytest.approx(expected)


def test_a_decimal_comma_does_not_separate_arguments_in_openlca():
    with pytest.raises(FormulaError, match="',' is out of place"):
        value("max(1,5; 2)", OPENLCA)


@pytest.mark.parametrize(
    "formula",
    [
        "a if b > 2 else -a if b else 0",
        "(not a < b) + (0 < a < b <= 3) * 2 + (a < b < 1) * 4",
        "(a and b) + (0 or a) * 10 + (not 0 and True)",
        "-a ** 2 + 2 ** -a + a ** b ** 2",
        "1 // 0.1 + -7 // a + -7 % b",
        "round(2.5) + round(a / b, 2) + int(-a / b) + max([a, b]) + sum([a, b, 1])",
        "log(b) + log(8, a) + log2(b) + log1p(a) + e + asin(1 / a) + radians(b)",
    ],
)
def test_brightway_agrees_with_python(formula):
    expected = eval(formula, {**vars(math), "a": 2.0, "b": 3.0})
    assert value(formula, BRIGHTWAY, a=2.0, b=3.0) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("=IF(t > 1, T, 0)", 30),
        ("t^2 + t**3 - -t^2", 16),
        ("0,5 * Load", 4),
        ("max(0,5 * load)", 40),
        ("max(0,5 * load; 1,25)", 4),
        ("min((0,5), t)", 0.5),
        ("round(2.5) + round(-0.125, 2) + mod(-1, 3)", 4.87),
        ("1 if t = 2 AND NOT load < 1 else 1 / 0", 1),
    ],
)
def test_values_in_a_table(formula, expected):
    assert value(formula, TABLE, t=2.0, T=30.0, load=8.0) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("1,000 * a", "may mean 1.000 or 1000"),
        ("5% - a", "write 0.05"),
        ("log(a)", "write ln or log10"),
        ("lifetme", "no parameter 'lifetme', though there is 'lifetime'"),
        ("lifetime / (a - 1)", "no finite value with a = 1; lifetime = 9"),
        ("b", r"in parameter 'd' \(here\), 'b' depends on itself, through 'c'; 'd'"),
        ("a.real", "out of place"),
    ],
)
def test_refusals_in_a_table(formula, message):
    with pytest.raises(FormulaError, match=message):
        value(formula, TABLE, a=1.0, lifetime=9.0, b="c", c="d + a", d="2 * b")
