import pytest

from fastlca.model.units import conversion


@pytest.mark.parametrize(
    ("source", "target", "expected"),
    [
        ("Ml", "m3", 1e3),
        ("mL", "m3", 1e-6),
        ("ML", "m3", None),
        ("Mg CO2 eq", "mg CO2 eq", None),
        ("MW", "mW", None),
        ("mg CO2-Eq", "mg CO2 eq", 1),
        ("Mol H+ eq", "mol H+ eq", 1),
        ("ton", "kg", None),
    ],
)
def test_a_unit_that_may_mean_two_sizes_is_not_guessed(source, target, expected):
    assert conversion(source, target) == expected


@pytest.mark.parametrize(
    ("source", "target", "expected"),
    [
        ("tonnes", "kilograms", 1e3),
        ("m2y", "square meter-year", 1),
        ("ha a", "m2*year", 1e4),
        ("km*year", "my", 1e3),
        ("personkm", "person kilometre", 1),
        ("ktkm", "metric ton*km", 1e3),
        ("cu.in", "litres", 0.016387064),
        ("sq.yd", "m^2", 0.83612736),
        ("µBq", "kilo_becquerel", 1e-9),
        ("l*day", "m3y", 1e-3 / 365),
        ("Number of items", "p", 1),
        ("tons", "kg", None),
        ("ms", "m", None),
        ("Nm3", "Sm3", None),
    ],
)
def test_the_spellings_of_other_tools(source, target, expected):
    assert conversion(source, target) == pytest.approx(expected)
