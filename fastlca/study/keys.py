"""The keys of a study file, with the kind of value and the default of each."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

from fastlca.core.outputs import LEVELS
from fastlca.errors import FastLCAError
from fastlca.formats.modules import PROBLEM_KEYS
from fastlca.formats.toml_file import checked_table
from fastlca.model.labels import choose
from fastlca.sampling.design import MOST_DRAWS
from fastlca.solvers.choice import SOLVERS

Settings = dict[str, Any]

# What linearity and Sobol indices need.
FEWEST_DRAWS = 100


class Key(NamedTuple):
    """`read` checks a value and gives it in its usual form."""

    read: Callable[[Any], Any]
    default: Any = None
    is_required: bool = False


@contextmanager
def located(place: str) -> Iterator[None]:
    """Start the message of a refusal with the place."""
    try:
        yield
    except FastLCAError as error:
        raise type(error)(f"{place}: {error}") from None


def _kind(words: str, holds: Callable[[Any], bool]) -> Callable[[Any], Any]:
    def read(value: Any) -> Any:
        if not holds(value):
            shown = str(value).lower() if isinstance(value, bool) else f"{value!r:.60}"
            raise FastLCAError(f"expected {words}, not {shown}.")
        return value

    return read


def _whole(low: int, high: int = MOST_DRAWS) -> Callable[[Any], Any]:
    words = f"a whole number from {low} to {high:,}"
    return _kind(words, lambda value: type(value) is int and low <= value <= high)


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and math.isfinite(value)


def _one_of(*words: str) -> Callable[[Any], Any]:
    return lambda value: choose(value, words, "value")


def _several(read: Callable[[Any], Any], *, may_be_empty: bool = False) -> Callable[[Any], Any]:
    """A list. One item needs no brackets, and one that repeats counts once."""

    def read_all(value: Any) -> list[Any]:
        if value == [] and not may_be_empty:
            raise FastLCAError("the list is empty. Leave the key out, or name something.")
        return list(dict.fromkeys(map(read, value if isinstance(value, list) else [value])))

    return read_all


def _amounts(value: Any) -> dict[str, float]:
    _kind('a table like { "steel" = 2 }', lambda v: isinstance(v, dict) and bool(v))(value)
    for name, amount in value.items():
        if isinstance(amount, dict):
            raise FastLCAError(f"'{name}' holds a table. Put a name with a dot in quotes.")
        with located(f"'{name}'"):
            _kind("a number, without quotes or unit", _is_number)(amount)
    return dict(value)


def _checked_later(value: Any) -> Any:
    return value


_text = _kind("text in quotes", lambda value: isinstance(value, str) and bool(value.strip()))
_flag = _kind("true or false", lambda value: isinstance(value, bool))
_share = _kind("a share between 0 and 1, such as 0.05", lambda v: _is_number(v) and 0 < v < 1)
_margin = _kind("a share from 0 to below 1, such as 0.05", lambda v: _is_number(v) and 0 <= v < 1)
_texts = _several(_text)
_POINTS = ("amounts", "means")
_ABOUT = Key(_one_of(*_POINTS), "amounts")
_INTERVAL = Key(_share, 0.95)
_MARKETS = Key(lambda value: value if isinstance(value, bool) else _texts(value), False)
_SAMPLING = {
    "sampling": Key(_one_of("random", "latin_hypercube"), "random"),
    "market_shares": _MARKETS,
    "interval": _INTERVAL,
}
_RANKING = {"demands": Key(_texts), "of": Key(_texts), "top": Key(_whole(0), 20)}
_PROBLEM = {name: Key(_checked_later, is_required=name == "demand") for name in PROBLEM_KEYS}

TOP = {
    "title": Key(_text),
    "database": Key(_text, is_required=True),
    "demands": Key(_text),
    "level": Key(_one_of(*LEVELS)),
    "categories": Key(_texts),
    "flows": Key(_texts),
    "processes": Key(_texts),
    "seed": Key(_whole(0, 2**63 - 1)),
    "lognormal": Key(_one_of("median", "mean"), "median"),
    "correlations": Key(_text),
    "solver": Key(_one_of(*SOLVERS), "auto"),
    "modules": Key(_text),
}
DEMAND = {"name": Key(_text), "products": Key(_amounts, is_required=True)}
OUTPUT = {
    "folder": Key(_text),
    "tables": Key(_several(_one_of("csv", "xlsx"), may_be_empty=True), ["csv", "xlsx"]),
    "report": Key(_flag, True),
}
# In the order in which they run: the quick ones first.
ANALYSES: dict[str, dict[str, Key]] = {
    "calculation": {"levels": Key(_several(_one_of(*LEVELS), may_be_empty=True), [])},
    "scores": {},
    "contributions": {
        **_RANKING,
        "by": Key(_several(_one_of("process", "flow", "input", "impact", "tier")), ["process"]),
        "group_by": Key(_text),
    },
    "sensitivity": {**_RANKING, "inputs": Key(_texts), "about": _ABOUT},
    "variance": {"demands": Key(_texts), "about": _ABOUT},
    "key_issues": {**_RANKING, "group_by": Key(_one_of("process", "input")), "about": _ABOUT},
    "scenarios": {"file": Key(_text, is_required=True), "demands": Key(_texts)},
    "alternatives": {
        "demand": Key(_amounts, is_required=True),
        "category": Key(_text),
        "top": Key(_whole(1), 100),
        "contributions": Key(_one_of("module", "product"), "product"),
        "draws": Key(_whole(2)),
    },
    "optimize": {"category": Key(_text), **_PROBLEM},
    "trade_off": {"categories": Key(_texts, is_required=True), **_PROBLEM},
    "monte_carlo": {"draws": Key(_whole(2), 10_000), **_SAMPLING, "precision": Key(_share)},
    "comparison": {"against": Key(_text), "margin": Key(_margin, 0.0)},
    "linearity": {"demands": Key(_texts), "tolerance": Key(_share, 0.1)},
    "sobol": {
        **_RANKING,
        "top": Key(_whole(1), 10),
        "draws": Key(_whole(FEWEST_DRAWS), 2000),
        "about": Key(_one_of(*_POINTS), "means"),
        "market_shares": _MARKETS,
        "interval": _INTERVAL,
    },
    "score_variances": {"about": _ABOUT},
    "monte_carlo_scores": {"draws": Key(_whole(2), 1000), **_SAMPLING},
}
_SECTIONS = {**ANALYSES, "output": OUTPUT}
_LISTS = ("demand", "module")


def checked_settings(table: Mapping[str, Any], file: str) -> Settings:
    """The file's values, with defaults. An analysis that it does not ask for is absent."""
    checked_table(table, [*TOP, *_LISTS, *_SECTIONS], file)
    _refuse_strays(table, file)
    settings = _values({key: table[key] for key in TOP if key in table}, TOP, file)
    for name, keys in _SECTIONS.items():
        if name in table or name == "output":
            if not isinstance(section := table.get(name, {}), dict):
                raise FastLCAError(f"{file}: write {name} as a section, with a line [{name}].")
            settings[name] = _values(section, keys, f"{file}, [{name}]")
    if not isinstance(listed := table.get("demand", []), list):
        raise FastLCAError(f"{file}: start each demand with [[demand]], in double brackets.")
    settings["demand"] = [
        _values(demand, DEMAND, f"{file}, demand {number}")
        for number, demand in enumerate(listed, 1)
    ]
    return settings | {"module": table.get("module")}


def _refuse_strays(table: Mapping[str, Any], file: str) -> None:
    """In TOML a key below a section belongs to it, which surprises people."""
    listed = table.get("demand")
    tables = [(f"[{name}]", table.get(name), keys) for name, keys in _SECTIONS.items()]
    tables += [("[[demand]]", one, DEMAND) for one in (listed if isinstance(listed, list) else ())]
    for heading, section, keys in tables:
        for key in section if isinstance(section, dict) else ():
            if key in TOP and key not in keys and (key, heading) != ("demands", "[alternatives]"):
                raise FastLCAError(
                    f"{file}, {heading}: '{key}' is a key of the whole study, so it must stand "
                    f"above the first section. This one takes: {', '.join(keys) or 'no keys'}."
                )


def _values(table: Any, keys: Mapping[str, Key], place: str) -> Settings:
    if table and not keys:
        raise FastLCAError(f"{place}: it takes no keys, but has '{next(iter(table))}'.")
    checked_table(table, keys, place)
    values = {}
    for name, key in keys.items():
        if key.is_required and name not in table:
            raise FastLCAError(f"{place}: the key '{name}' is missing.")
        with located(f"{place}, {name}"):
            values[name] = key.read(table[name]) if name in table else key.default
    return values
