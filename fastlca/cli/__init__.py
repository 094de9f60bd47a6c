"""The command line: parses, calls, prints."""

import atexit
import gc
import sys
from collections.abc import Sequence

from fastlca.cli.dispatch import dispatch
from fastlca.cli.exits import exit_code_of
from fastlca.cli.render.messages import plain_messages


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and give its exit code. By default, that of this process's arguments."""
    if arguments is None:
        arguments = sys.argv[1:]
        # Sweeping the objects that imports make, on the way and at exit, is a sixth of a short run.
        gc.set_threshold(10_000, 100)
        atexit.register(gc.freeze)
    words = list(arguments)
    with plain_messages():
        return exit_code_of(lambda: dispatch(words))
