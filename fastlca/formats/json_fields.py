"""Typed access to the fields of parsed JSON, so that a wrong type is reported by its name."""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from fastlca.formats.sources import Source

Json = dict[str, Any]
Kind = TypeVar("Kind")
_WORDS: dict[type, str] = {str: "text", dict: "an object", list: "a list", bool: "true or false"}


class FieldError(Exception):
    """A fault in a document, which `located` turns into a refusal."""


@contextmanager
def located(source: Source, place: str) -> Iterator[None]:
    try:
        yield
    except FieldError as error:
        raise source.error(place, f"{error}.") from None


def document(source: Source, member: str, content: bytes | None = None) -> Json:
    try:
        value = json.loads(source.read(member) if content is None else content)
    except RecursionError:
        raise source.error(member, "the JSON is nested too deeply.") from None
    except ValueError as error:
        raise source.error(member, f"it is not valid JSON ({error}).") from None
    if not isinstance(value, dict):
        raise source.error(member, "it should hold a JSON object.")
    return value


def field(item: Json, key: str, default: Kind) -> Kind:
    """The value, which must be of the default's type."""
    value = item.get(key)
    if value is None:
        return default
    if type(value) is not type(default):
        raise FieldError(f"'{key}' should be {_WORDS[type(default)]}, not {value!r:.60}")
    return value


def text(item: Json, key: str, *, required: bool = False) -> str:
    value = field(item, key, "").strip()
    if required and not value:
        raise FieldError(f"'{key}' is missing")
    # JSON can spell half a surrogate pair and NUL, which no file that we write can hold.
    return (
        value if value.isprintable() else value.encode(errors="replace").decode().replace("\0", "")
    )


def child(item: Json, key: str) -> Json:
    return field(item, key, {})


def children(item: Json, key: str) -> list[Json]:
    values: list[Any] = field(item, key, [])
    if not all(type(value) is dict for value in values):
        raise FieldError(f"'{key}' should be a list of objects")
    return values


def number(item: Json, key: str, default: float | None = None) -> float:
    value = item.get(key)
    if value is None:
        if default is None:
            raise FieldError(f"'{key}' is missing")
        return default
    try:
        if not isinstance(value, bool) and math.isfinite(float(value)):
            return float(value)
    except (TypeError, ValueError, OverflowError):
        pass
    raise FieldError(f"'{key}' should be a finite number, not {value!r:.60}")
