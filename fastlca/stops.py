"""Ctrl-C and SIGTERM: each ends a job with its own exception, whatever code it falls into.

Python raises a handler's exception wherever the main thread happens to be. In a destructor or a
callback from C, as h5py and LLVM have many of, it is dropped, or comes out as another error. So a
signal is remembered, and raised again until the job has ended.
"""

import _thread
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

_DEFAULT_HANDLERS = {signal.SIGINT: signal.default_int_handler, signal.SIGTERM: signal.SIG_DFL}
# How long a job runs on after a stop was dropped. A shorter time would only wake a thread more.
_REMINDER_SECONDS = 0.05


class _Watch:
    """A signal handler that remembers the first signal, and a thread that repeats it."""

    def __init__(self) -> None:
        self.received: int | None = None
        self._is_reminder = False
        self._ended = threading.Event()
        self._reminder = threading.Thread(target=self._remind, daemon=True)

    def __call__(self, number: int, _frame: Any) -> None:
        is_reminder, self._is_reminder = self._is_reminder, False
        if self.received is None:
            self.received = number
            self._reminder.start()
        # While an exception is handled the job is cleaning up, which only a second signal ends.
        if self._ended.is_set() or (is_reminder and sys.exception() is not None):
            return
        raise _stop(self.received)

    def end(self) -> None:
        self._ended.set()
        if self._reminder.is_alive():
            self._reminder.join()

    def _remind(self) -> None:
        while not self._ended.wait(_REMINDER_SECONDS) and self.received is not None:
            self._is_reminder = True
            _thread.interrupt_main(signal.Signals(self.received))


@contextmanager
def stoppable() -> Iterator[None]:
    """After Ctrl-C the block ends with KeyboardInterrupt, and after SIGTERM with SystemExit(143).

    A signal that the caller handles or ignores is left alone. Blocks may be nested.
    """
    handlers = {number: signal.getsignal(number) for number in _DEFAULT_HANDLERS}
    outer = next((one for one in handlers.values() if isinstance(one, _Watch)), None)
    numbers = [number for number, one in handlers.items() if one == _DEFAULT_HANDLERS[number]]
    if not _is_main_thread() or not (outer or numbers):
        yield
    elif outer:
        with _ending_as_signalled(outer):
            yield
    else:
        watch = _Watch()
        with _ending_as_signalled(watch), _handling(numbers, watch), _dropped_stops_hidden(watch):
            try:
                yield
            finally:
                watch.end()


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C and SIGTERM until the block ends, so that it is never half done."""
    received: list[int] = []
    try:
        with _handling(_DEFAULT_HANDLERS, lambda number, _: received.append(number)):
            yield
    finally:
        if received:
            signal.raise_signal(received[0])


def _stop(number: int) -> BaseException:
    return KeyboardInterrupt() if number == signal.SIGINT else SystemExit(128 + number)


@contextmanager
def _ending_as_signalled(watch: _Watch) -> Iterator[None]:
    """Once a signal has come, it is the outcome: an error after it may be the stop in disguise."""
    try:
        yield
    except BaseException as error:
        if watch.received is None or isinstance(error, KeyboardInterrupt):
            raise
        if isinstance(error, SystemExit) and error.code == 128 + watch.received:
            raise
    if watch.received is not None:
        raise _stop(watch.received)


@contextmanager
def _dropped_stops_hidden(watch: _Watch) -> Iterator[None]:
    """Python prints a traceback for each exception that it has to drop."""
    before = sys.unraisablehook

    def report(dropped: Any) -> None:
        if watch.received is None:
            before(dropped)

    sys.unraisablehook = report
    try:
        yield
    finally:
        sys.unraisablehook = before


@contextmanager
def _handling(numbers: Iterable[int], handler: Callable[[int, Any], None]) -> Iterator[None]:
    before = {}
    try:
        # Only the main thread receives signals, and a handler set in C could not be put back.
        if _is_main_thread():
            for number in numbers:
                if (previous := signal.getsignal(number)) is not None:
                    before[number] = previous
                    signal.signal(number, handler)
        yield
    finally:
        for number, previous in before.items():
            signal.signal(number, previous)


def _is_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
