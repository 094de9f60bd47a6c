"""The blocks and sections of a SimaPro CSV file."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from fastlca.errors import FastLCAError
from fastlca.formats.records import Uncertainty
from fastlca.formats.sources import Source
from fastlca.formats.tables import Sheet, column_key
from fastlca.formats.tables.numbers import SIMPLE, Stored, readings
from fastlca.formats.tables.sheets import is_workbook, sheets_of, split_rows, text_of
from fastlca.model.notes import Notes

# The titles under which processes, methods and lists of substances name each compartment.
COMPARTMENTS = {
    "resource": ("resources", "raw", "raw materials"),
    "air": ("emissions to air", "air", "airborne emissions"),
    "water": ("emissions to water", "water", "waterborne emissions"),
    "soil": ("emissions to soil", "soil"),
    "final waste": ("final waste flows", "waste"),
    "non-material": ("non material emissions", "non material emission", "non mat."),
    "social": ("social issues", "social"),
    "economic": ("economic issues", "economic"),
}
# Converters write the format's lines, but not the program's.
_HEADER = ("{simapro", "{csv separator", "{csv format version")
_BLOCKS = ("process", "product stage", "method")
_TEXTS = {
    "name", "comment", "category", "process name", "process identifier", "platformid",
    "category type", "description", "impact category", "damage category", "version",
    "normalization-weighting set", "use normalization", "use weighting", "use damage assessment",
    "type", "status", "record", "generator", "collection method", "data treatment",
    "verification", "allocation rules", "system description", "geography", "technology",
}  # fmt: skip
_LISTS = {
    *(titles[0] for titles in COMPARTMENTS.values()),
    "raw materials", "airborne emissions", "waterborne emissions", "units", "quantities",
    "products", "waste treatment", "waste scenario", "avoided products", "materials/fuels",
    "electricity/heat", "waste to treatment", "separated waste", "remaining waste",
    "materials/assemblies", "processes", "assembly", "additional life cycles",
    "substances", "impact categories", "normalization", "weighting",
    *(
        f"{scope}{kind} parameters"
        for scope in ("", "database ", "project ")
        for kind in ("input", "calculated")
    ),
}  # fmt: skip
_AFTER_SEPARATOR = r'([;,\t])"?(?:Undefined|Lognormal|Normal|not defined|\(unspecified\)|kg|Yes)\b'
_DECLARED = {"semicolon": ";", "comma": ",", "tab": "\t"}


class Line(NamedTuple):
    number: int
    cells: list[str]

    def cell(self, position: int) -> str:
        return self.cells[position] if position < len(self.cells) else ""


class Section(NamedTuple):
    title: str
    number: int
    lines: list[Line]


@dataclass(eq=False)
class Block:
    kind: str
    number: int
    sections: list[Section] = field(default_factory=list)

    def lines(self, title: str) -> list[Line]:
        return [line for item in self.sections if item.title == title for line in item.lines]

    def text(self, title: str) -> str:
        return next((line.cell(0) for line in self.lines(title)), "")


@dataclass(eq=False)
class File:
    """`is_old` is the layout without braces, in which the amount comes before the unit."""

    sheet: Sheet
    notes: Notes
    is_old: bool = True
    decimal_mark: str = ""
    blocks: list[Block] = field(default_factory=list)
    # What stands outside the blocks: units, substances and parameters.
    lists: dict[str, list[Line]] = field(default_factory=lambda: defaultdict(list))

    def place(self, line: Line) -> str:
        return self.sheet.place(line.number)

    def error(self, line: Line, cause: str) -> FastLCAError:
        return self.sheet.error(cause, line.number)

    def literal(self, line: Line, position: int) -> float | None:
        """The number in a cell; None for anything else."""
        text = line.cell(position)
        found = (
            {"": float(text)}
            if isinstance(text, Stored) or SIMPLE.fullmatch(text)
            else readings(text)
        )
        if len(found) == 2:
            # SimaPro never groups digits, so another mark than the file's is a sign of editing.
            if (self.decimal_mark or ".") not in text:
                raise self.error(line, f"'{text}' is ambiguous, since other decimals here differ.")
            return found[self.decimal_mark or "."]
        value = next(iter(found.values()), None)
        return value if value is not None and math.isfinite(value) else None

    def number(self, line: Line, position: int) -> float:
        if (value := self.literal(line, position)) is None:
            text = line.cell(position)
            raise self.error(line, f"field {position + 1} needs a number, not {text!r:.60}.")
        return value

    def uncertainty(self, line: Line, position: int, amount: float) -> Uncertainty | None:
        """From four fields: the distribution, its spread, minimum and maximum."""
        kind = line.cell(position).lower()
        if kind in ("", "undefined"):
            return None
        if kind == "lognormal":
            return Uncertainty.geometric(amount, self.number(line, position + 1), power=2)
        if kind == "normal":
            return Uncertainty.normal(amount, self.number(line, position + 1) / 2)
        if kind not in ("triangle", "uniform"):
            text = line.cell(position)
            raise self.error(line, f"field {position + 1} needs a distribution, not {text!r:.60}.")
        low, high = self.number(line, position + 2), self.number(line, position + 3)
        if kind == "uniform":
            return Uncertainty.uniform(low, high)
        return Uncertainty.triangular(low, amount, high)


def read_file(source: Source, member: str, notes: Notes) -> File:
    if is_workbook(source, member):
        sheet = next(s for s in sheets_of(source, member, notes=notes) if is_simapro(s))
        rows = iter(sheet.rows)
    else:
        # Windows-1252 is this format's own encoding, so it needs no warning.
        text = text_of(source, member)[0]
        sheet = Sheet(source.name, source.label(member), "", [], _separator(text), notes)
        rows = split_rows(sheet, text)
    file = File(sheet, notes)
    lines = []
    for number, cells in enumerate(rows, 1):
        width = len(cells)
        while width and not cells[width - 1]:
            width -= 1
        if width:
            lines.append(Line(number, cells[:width]))
    for line in lines[:50]:
        file.is_old &= not line.cells[0].lower().startswith(_HEADER)
        if declared := re.fullmatch(r"\{decimal separator: *([.,]).*", ",".join(line.cells), re.I):
            file.decimal_mark = declared[1]
    if not file.decimal_mark:
        found = (readings(cell) for line in lines for cell in line.cells[1:4])
        marks = {mark for item in found if len(item) == 1 for mark in item} - {""}
        file.decimal_mark = marks.pop() if len(marks) == 1 else ""
    _gather(file, lines)
    return file


def is_simapro(sheet: Sheet) -> bool:
    starts = [row[0].lower() for row in sheet.rows[:20] if row and row[0]]
    if any(start.startswith(_HEADER) for start in starts):
        return True
    return (
        any(start.startswith("simapro") for start in starts)
        and "process" in starts
        and not any("amount" in map(column_key, row) for row in sheet.rows[:20])
    )


def _separator(text: str) -> str:
    """The one in use goes before the one declared, since a spreadsheet may have saved it again."""
    found = re.findall(_AFTER_SEPARATOR, text[: 2**22], re.I)
    if found:
        return str(max(";\t,", key=found.count))
    declared = re.search(r"\{CSV separator: *(\w+)", text[:4000], re.I)
    if declared:
        return _DECLARED.get(declared[1].lower(), ";")
    return "\t" if "\t" in text else ";"


def _gather(file: File, lines: list[Line]) -> None:
    """Titles are known by their words, so that empty rows may be added or lost."""
    block: Block | None = None
    section: Section | None = None
    previous = 0
    for line in lines:
        is_lone, after_gap = len(line.cells) == 1, line.number > previous + 1
        key, previous = column_key(line.cells[0]) if is_lone else "", line.number
        is_text = section is not None and section.title in _TEXTS
        if is_text and section and not section.lines and not after_gap:
            section.lines.append(line)
        elif key == "end":
            block = section = None
        elif key in _BLOCKS:
            if block is not None and not file.is_old:
                raise file.sheet.error(f"the {block.kind} has no 'End'.", block.number)
            block, section = Block(key, line.number), None
            file.blocks.append(block)
        elif file.is_old and block and section is None and key not in _LISTS:
            # Fields are "title, value" here, up to the first list.
            if (title := column_key(line.cells[0])) in _TEXTS:
                value = Line(line.number, line.cells[1:])
                block.sections.append(Section(title, line.number, [value]))
        elif key in _LISTS or key in _TEXTS or (is_lone and after_gap):
            is_shared = (
                block is None
                or key in ("units", "quantities")
                or key.startswith(("database ", "project "))
            )
            section = Section(key, line.number, file.lists[key] if is_shared else [])
            if block is not None and not is_shared:
                block.sections.append(section)
        elif section is not None and (line.cells[0] or not file.is_old):
            section.lines.append(line)
    if block is not None and not file.is_old:
        raise file.sheet.error(
            f"the {block.kind} has no 'End': the file is cut short.", block.number
        )
    for title in ("products", "waste treatment", "materials/fuels", "substances"):
        if file.lists.get(title):
            cause = "it belongs to no process or method. Is a title missing above?"
            raise file.error(file.lists[title][0], cause)
