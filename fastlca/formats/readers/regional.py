"""Account for the factors that hold for one place, which are not read."""

from collections.abc import Iterable, Sequence

from fastlca.formats.records import Category, Process
from fastlca.model.notes import Notes


class RegionalFactors:
    """Both the factors and the exchanges are pairs of a flow's id and a place."""

    def __init__(self) -> None:
        self._factors: dict[Category, list[tuple[str, str]]] = {}
        self._exchanges: set[tuple[str, str]] = set()

    def leave_out(self, category: Category, flow: str, place: str) -> None:
        self._factors.setdefault(category, []).append((flow, place.upper()))

    def add_exchange(self, flow: str, place: str) -> None:
        """A place such as "US-CA" is in its country too."""
        self._exchanges |= {(flow, place.upper()), (flow, place.upper().partition("-")[0])}

    def note(self, processes: Sequence[Process], notes: Notes) -> None:
        """Warn where a factor would have applied, or where the processes are in another source."""
        for flow, place in _flows_and_places(processes if self._factors else ()):
            self.add_exchange(flow, place)
        for category, factors in self._factors.items():
            fitting = sum(factor in self._exchanges for factor in factors)
            message = f"{len(factors):,} factors for a location are left out"
            if fitting:
                message += f", of which {fitting:,} fit the place of an exchange"
            notes.add(
                "regional factors not read",
                f"category '{category.name}'",
                f"{message}. Only the general factors apply.",
                warn=fitting > 0 or not processes,
            )


def _flows_and_places(processes: Iterable[Process]) -> set[tuple[str, str]]:
    return {(item.flow.id, process.location) for process in processes for item in process.exchanges}
