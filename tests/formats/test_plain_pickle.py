import collections
import datetime
import decimal
import fractions
import os
import pickle
import sys
import uuid

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fastlca.formats.plain_pickle import PickleError, Unread, plain_data

PROTOCOLS = [2, 3, 4, 5]
SCALARS = (
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text() | st.binary()
)
VALUES = st.recursive(
    SCALARS,
    lambda inner: (
        st.lists(inner)
        | st.lists(inner).map(tuple)
        | st.dictionaries(SCALARS | st.tuples(SCALARS, SCALARS), inner)
    ),
    max_leaves=20,
)


class Call:
    def __init__(self, function, *arguments):
        self.reduced = function, arguments

    def __reduce__(self):
        return self.reduced


@settings(max_examples=100, deadline=None, derandomize=True)
@given(VALUES, st.sampled_from(PROTOCOLS))
def test_plain_values_come_back(value, protocol):
    assert plain_data(pickle.dumps(value, protocol)) == value


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_long_texts_and_many_shared_values(protocol):
    words = [f"word {number}" for number in range(20_000)]
    value = [words, words[::-1], "é" * 70_000, b"x" * 300, -(2**3000)]
    assert plain_data(pickle.dumps(value, protocol)) == value


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_named_kinds_become_plain_values(protocol):
    pairs = [
        (np.float64(0.1), 0.1),
        (np.float32(0.5), 0.5),
        (np.int64(-3), -3),
        (np.uint8(200), 200),
        (np.bool_(True), True),
        (np.str_("é"), "é"),
        ({1}, [1]),
        (frozenset({2}), (2,)),
        (collections.OrderedDict(a=1), {"a": 1}),
        (collections.defaultdict(list, a=[1]), {"a": [1]}),
        (collections.Counter("aa"), {"a": 2}),
        (datetime.date(2024, 2, 29), "2024-02-29"),
        (datetime.datetime(2024, 2, 29, 13, 5, 9, tzinfo=datetime.UTC), "2024-02-29T13:05:09"),
        (decimal.Decimal("1.5"), 1.5),
        (fractions.Fraction(1, 4), 0.25),
    ]
    found = plain_data(pickle.dumps([value for value, _ in pairs], protocol))
    assert [(type(item), item) for item in found] == [(type(item), item) for _, item in pairs]
    others = plain_data(pickle.dumps([np.arange(3), uuid.uuid4(), np.datetime64(1, "D")], protocol))
    assert [type(item) for item in others] == [Unread] * 3


def test_numpy_1_spells_its_module_otherwise():
    data = pickle.dumps(np.float64(2.5), 2).replace(b"numpy._core", b"numpy.core")
    assert plain_data(data) == 2.5


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_function_is_refused_and_does_not_run(tmp_path, protocol):
    data = pickle.dumps({"amount": Call(os.mkdir, str(tmp_path / "ran"))}, protocol)
    with pytest.raises(PickleError, match="mkdir"):
        plain_data(data)
    assert not (tmp_path / "ran").exists()
    pickle.loads(data)
    assert (tmp_path / "ran").exists()


@pytest.mark.parametrize("data", [b"ctripwire\nf\n.", b"(itripwire\nf\n."])
def test_a_module_is_not_imported(tmp_path, monkeypatch, data):
    (tmp_path / "tripwire.py").write_text("f = int")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(PickleError, match=r"tripwire\.f"):
        plain_data(data)
    assert "tripwire" not in sys.modules


def test_even_a_known_name_is_not_called(monkeypatch):
    data = pickle.dumps(collections.OrderedDict(a=1))
    with monkeypatch.context() as patch:
        patch.setattr(collections, "OrderedDict", None)
        assert plain_data(data) == {"a": 1}


def test_a_key_that_would_take_for_ever_to_hash():
    with pytest.raises(PickleError, match="a key of over"):
        plain_data(b"\x80\x04})" + b"q\x00h\x00\x86" * 100 + b"Ns.")


def test_any_damage_gives_a_value_or_a_refusal():
    data = pickle.dumps({"a": [np.float64(1), {2}], ("b", 1): datetime.date(2020, 1, 1)}, 4)
    refused = 0
    for at in range(len(data)):
        with pytest.raises(PickleError):
            plain_data(data[:at])
        for byte in b"\x00\xffR(bsr\x85\x93":
            try:
                plain_data(data[:at] + bytes([byte]) + data[at + 1 :])
            except PickleError:
                refused += 1
    assert refused > len(data)
