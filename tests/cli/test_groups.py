"""A group of options is one parameter to the command, and separate options to the user."""

from dataclasses import dataclass

import pytest

from fastlca.cli.options.groups import flat_signature, given_flags, grouped


@dataclass(frozen=True, kw_only=True)
class Group:
    first_seed: int | None = None
    name: str = "a"


def command(*, path: str, group: Group, top: int = 3):
    pass


def test_the_fields_stand_in_the_place_of_their_group():
    flat = flat_signature(command).parameters
    assert list(flat) == ["path", "first_seed", "name", "top"]
    assert (flat["name"].annotation, flat["name"].default) == (str, "a")
    values = {"path": "p", "first_seed": 1, "name": "b", "top": 2}
    assert grouped(command, values) == {
        "path": "p",
        "group": Group(first_seed=1, name="b"),
        "top": 2,
    }


def test_a_name_cannot_be_both_in_a_group_and_beside_it():
    def clashing(*, name: str, group: Group):
        pass

    with pytest.raises(ValueError, match="duplicate parameter name: 'name'"):
        flat_signature(clashing)


def test_a_zero_counts_as_given():
    assert given_flags(Group()) == []
    assert given_flags(Group(first_seed=0)) == ["--first-seed"]
