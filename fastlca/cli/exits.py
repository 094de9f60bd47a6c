"""The exit codes, and the one message that goes with each failure."""

import os
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from enum import IntEnum

from fastlca.cli.render.messages import note
from fastlca.errors import FastLCAError, is_passing
from fastlca.stops import stoppable


class ExitCode(IntEnum):
    """Above 128, the code is 128 plus the signal's number, as in a shell."""

    DONE = 0
    REFUSED = 1
    USAGE = 2
    BUG = 70
    TRY_AGAIN = 75
    INTERRUPTED = 130
    BROKEN_PIPE = 141
    TERMINATED = 143


def exit_code_of(work: Callable[[], object], *, passing: tuple[type[Exception], ...] = ()) -> int:
    """Do the work, and report how it ended. Exceptions in `passing` are left to the caller."""
    try:
        with stoppable():
            work()
            sys.stdout.flush()
    except passing:
        raise
    except SystemExit as stop:
        if isinstance(stop.code, str):
            return _fail(stop.code, ExitCode.REFUSED)
        return int(stop.code or 0)
    except KeyboardInterrupt:
        note("Interrupted.")
        return ExitCode.INTERRUPTED
    except BrokenPipeError:
        _discard_output()
        return ExitCode.BROKEN_PIPE
    except FastLCAError as error:
        return _refuse(str(error), error)
    except MemoryError:
        return _fail("There is not enough memory for this job.", ExitCode.REFUSED)
    except OSError as error:
        try:
            sys.stdout.flush()
        except OSError:
            _discard_output()
        place = f"{error.filename}: " if error.filename else ""
        return _refuse(f"{place}{error.strerror or error}.", error)
    except Exception as error:
        return _fail(
            f"{type(error).__name__}: {error}. This is a fault in fastlca; "
            "set FASTLCA_DEBUG=1 to see where it happened.",
            ExitCode.BUG,
        )
    return ExitCode.DONE


def _refuse(message: str, error: Exception) -> int:
    """Whichever reader met a passing failure, and however it worded that, the code is the same."""
    if is_passing(error):
        return _fail(f"{message} The same command may succeed later.", ExitCode.TRY_AGAIN)
    return _fail(message, ExitCode.REFUSED)


def _fail(message: str, code: ExitCode) -> int:
    if os.environ.get("FASTLCA_DEBUG", "0") not in ("", "0"):
        traceback.print_exc()
    note(f"Error: {message}")
    return code


def _discard_output() -> None:
    """Python flushes standard output as it exits, which would fail again."""
    with suppress(OSError, ValueError), open(os.devnull, "wb") as sink:
        os.dup2(sink.fileno(), sys.stdout.fileno())
