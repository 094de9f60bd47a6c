"""Ranges of draws on several threads."""

import time

import pytest

from fastlca.core.stream import in_order


@pytest.mark.parametrize(("ahead", "most"), [(0, 2), (1, 3), (2, 5)])
def test_only_so_many_ranges_are_held_at_once(ahead, most):
    begun, found = [], []

    def work(first, last):
        begun.append(first)
        return first, last

    for bounds in in_order(work, 5, 150, 1, 2, ahead=ahead):
        time.sleep(0.005)  # Lets the threads run as far ahead as they may.
        assert len(begun) - len(found) <= most
        found.append(bounds)
    assert found == [(max(first, 5), min(first + 16, 150)) for first in range(0, 150, 16)]
