"""Ctrl-C and SIGTERM, sent to this process where Python or a library would lose them."""

import signal
import sys
import time
from contextlib import suppress

import pytest

import fastlca as fl
from fastlca.cli.exits import exit_code_of
from fastlca.stops import stoppable, uninterrupted

CODES = {signal.SIGINT: 130, signal.SIGTERM: 143}


@pytest.fixture(autouse=True)
def default_handlers():
    """A test runner in the background ignores Ctrl-C."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, before) == signal.default_int_handler
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


def in_a_destructor(number):
    class Dropped:
        def __del__(self):
            signal.raise_signal(number)

    Dropped()


def swallowed(number):
    with suppress(BaseException):
        signal.raise_signal(number)


def disguised(number):
    try:
        signal.raise_signal(number)
    except BaseException:
        raise RuntimeError("the callback failed") from None


@pytest.mark.parametrize("number", CODES)
@pytest.mark.parametrize("send", [signal.raise_signal, in_a_destructor, swallowed, disguised])
def test_a_signal_stops_the_work_with_its_own_code(send, number, monkeypatch, capsys):
    dropped, finished = [], []
    monkeypatch.setattr(sys, "unraisablehook", dropped.append)

    def work():
        send(number)
        for _ in range(3000):
            time.sleep(0.01)
        finished.append(True)

    assert exit_code_of(lambda: sys.exit(exit_code_of(work))) == CODES[number]
    assert not finished and not dropped
    assert "Error" not in capsys.readouterr().err


def test_a_signal_lost_at_the_very_end_still_counts():
    assert exit_code_of(lambda: swallowed(signal.SIGTERM)) == 143


def test_cleaning_up_is_not_cut_short():
    steps = []
    with pytest.raises(SystemExit), stoppable():
        try:
            with uninterrupted():
                signal.raise_signal(signal.SIGTERM)
                steps.append("block")
            steps.append("after")
        finally:
            for _ in range(15):
                time.sleep(0.01)
            steps.append("cleaned")
    assert steps == ["block", "cleaned"]


def test_a_handler_of_the_caller_stays():
    received = []
    signal.signal(signal.SIGTERM, lambda number, _: received.append(number))
    try:
        with stoppable():
            signal.raise_signal(signal.SIGTERM)
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
    assert received == [signal.SIGTERM]


def test_a_signal_within_hdf5_is_not_taken_for_damage(tmp_path, monkeypatch):
    from fastlca.store.container import _WatchedReads

    fl.save(fl.Database.from_matrices([[1]]), tmp_path / "db.h5")
    read = _WatchedReads.readinto

    def signalling(self, buffer):
        signal.raise_signal(signal.SIGINT)
        return read(self, buffer)

    monkeypatch.setattr(_WatchedReads, "readinto", signalling)
    with pytest.raises(KeyboardInterrupt):
        fl.load(tmp_path / "db.h5")
