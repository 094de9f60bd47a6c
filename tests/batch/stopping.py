"""Stop a job at a chosen point, and see which draws it computes."""

import pytest

from fastlca.analysis.montecarlo.simulation import Simulation


class Stop(BaseException):
    pass


def stop_after(count):
    """A progress function that stops the job once this much is done."""

    def progress(done, total):
        if done >= count:
            raise Stop

    return progress


def interrupt(run, *arguments, after, **options):
    with pytest.raises(Stop):
        run(*arguments, **{"threads": 1, **options}, progress=stop_after(after))


def watch_draws(monkeypatch):
    """A list that gets each range of draws that is computed from now on."""
    ranges, blocks = [], Simulation.blocks

    def watched(self, start, stop, *rest):
        if stop > start:
            ranges.append((start, stop))
        return blocks(self, start, stop, *rest)

    monkeypatch.setattr(Simulation, "blocks", watched)
    return ranges
