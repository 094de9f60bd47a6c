import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fastlca.formats.formulas import Dialect, FormulaError
from fastlca.formats.parameters import Scope
from fastlca.model.notes import Notes


def value(formula, **dialect):
    return Scope(Dialect(**dialect), Notes("t")).evaluate(formula).number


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
    scope = Scope(Dialect(), Notes("t"))
    for number in range(3000):
        scope.define(f"p{number}", "", f"p{number + 1} + 1")
    scope.define("p3000", "", 0.0)
    assert scope.evaluate("P0").number == 3000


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
    assert value(case[0], is_python=True) == case[1]


PIECES = [*"()+-*/^,;<=%. ²٣", "0", "2", "1e308", "1e999", "iff(", "round(", "min(", "div", "or"]


@settings(max_examples=400)
@given(st.lists(st.sampled_from(PIECES), max_size=10).map("".join), st.sampled_from(".,"))
def test_any_text_is_a_number_or_refused(formula, mark):
    try:
        assert math.isfinite(value(formula, decimal_mark=mark))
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
    assert value(formula, is_openlca=True) == pytest.approx(expected)


def test_a_decimal_comma_does_not_separate_arguments_in_openlca():
    with pytest.raises(FormulaError, match="',' is out of place"):
        value("max(1,5; 2)", is_openlca=True)
