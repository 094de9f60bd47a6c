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
