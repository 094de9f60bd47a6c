"""What each note concerns. The notes in a file of format 1 say so only in words."""

import re
from functools import cached_property

import numpy as np
import pandas as pd

from fastlca.model.arrays import Integers
from fastlca.model.database import SUBJECT_COLUMNS, Database
from fastlca.model.notes import Subject

_PROCESS = re.compile(
    r"(?:^|, )process '(.*?)'(?: \((.*?)\))?(?:, (?:exchange|product|flow) '(.*)'(?: \(.*\))?)?$"
)
# A datapackage's processes have no names.
_NUMBERED = re.compile(r"\bprocess ([^\s,']+)")
_FLOW = re.compile(r"flow '(.*?)'(?: \((.*)\))?$")
# Their messages name the provider, whose product may have another name than the exchange.
_LINKS = ("guessed provider", "linked by name")


def placed_notes(database: Database, notes: pd.DataFrame) -> pd.DataFrame:
    """These notes of the database, with ids filled in from the words of those that have none.

    The column `by_name` marks those. A note that is about no process or flow of the database, such
    as one on a whole file, is left out.
    """
    columns = list(SUBJECT_COLUMNS)
    notes = notes.assign(by_name=(notes[columns] == "").all(axis=1))
    if notes["by_name"].any():
        finder, blank = _Finder(database), notes[notes["by_name"]]
        found = map(finder.subject, blank["kind"], blank["place"], blank["message"])
        notes.loc[notes["by_name"], columns] = np.array(list(found), object)
    of_flow = (notes["process"] == "") & notes["flow"].isin(database.flows.index)
    return notes[notes["process"].isin(database.processes.index) | of_flow]


def origins_of(database: Database) -> Integers:
    """For each process, the first of those that allocation made of the same source's process."""
    processes = database.processes
    own = np.arange(len(processes))
    first = np.full(len(processes), -1)
    if "allocated from" in processes:
        first = processes.index.get_indexer(processes["allocated from"])
    # Format 1 lacks that label, but has "PROCESS:FLOW" as the id and "PROCESS | FLOW" as the name.
    names = processes["name"].tolist()
    parents = processes.index.get_indexer([key.rpartition(":")[0] for key in processes.index])
    for at in np.flatnonzero((first < 0) & (parents >= 0)):
        if names[at].startswith(f"{names[parents[at]]} | "):
            first[at] = parents[at]
    return np.where(first < 0, own, first)


class _Finder:
    """Reads the place of a note, as `place_of` and `describe_flow` write it."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._rows: dict[tuple[str, int], list[tuple[str, str]]] = {}

    def subject(self, kind: str, place: str, message: str) -> Subject:
        if match := _FLOW.match(place):
            return self._flow(match[1], match[2] or "")
        match, processes = _PROCESS.search(place), self._database.processes.index
        if match is None:
            numbered = _NUMBERED.search(place)
            return Subject(numbered[1] if numbered else "")
        keys = [match[2], re.split(r"(?:^|, )id ", match[2] or "")[-1], match[1]]
        process, exchange = next((key for key in keys if key in processes), None), match[3]
        if process is None:
            return Subject()
        if exchange is None:
            return Subject(process)
        position = int(processes.get_loc(process))
        products = self._exchanged("technosphere", "products", position)
        if kind in _LINKS:
            # The provider that was chosen is named before its rivals.
            named = [(message.find(f"{key})"), key) for key, _ in products if f"{key})" in message]
            if named:
                return Subject(process, min(named)[1])
        for key, name in products:
            if name == exchange:
                return Subject(process, key)
        for key, name in self._exchanged("biosphere", "flows", position):
            if name == exchange:
                return Subject(process, flow=key)
        return Subject(process, exchange)

    def _flow(self, name: str, details: str) -> Subject:
        flows = self._database.flows
        key = details.rpartition("id ")[2]
        if key in flows.index:
            return Subject(flow=key)
        alike = flows[flows["name"] == name]
        if len(alike) > 1:
            alike = alike[alike["compartment"] == details]
        return Subject(flow=alike.index[0]) if len(alike) == 1 else Subject()

    def _exchanged(self, matrix: str, axis: str, process: int) -> list[tuple[str, str]]:
        """The ids and names of the process's products or flows, the largest amount first."""
        if (matrix, process) not in self._rows:
            entries = self._database.entries[matrix]
            own = np.flatnonzero(self._origins[entries.column] == process)
            rows = entries.row[own[np.argsort(-np.abs(entries.amount[own]), kind="stable")]]
            self._rows[matrix, process] = list(
                getattr(self._database, axis)["name"].iloc[rows].items()
            )
        return self._rows[matrix, process]

    @cached_property
    def _origins(self) -> Integers:
        return origins_of(self._database)
