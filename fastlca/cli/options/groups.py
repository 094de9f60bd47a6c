"""Groups of options: a dataclass for the command, and separate options for typer."""

import inspect
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from typing import Any


def flat_signature(command: Callable[..., None]) -> inspect.Signature:
    """The command's parameters, with each group's fields in the place of the group."""
    flat: list[inspect.Parameter] = []
    for parameter in inspect.signature(command).parameters.values():
        if _is_group(parameter):
            flat += inspect.signature(parameter.annotation).parameters.values()
        else:
            flat.append(parameter)
    return inspect.Signature([one.replace(kind=one.KEYWORD_ONLY) for one in flat])


def grouped(command: Callable[..., None], values: dict[str, Any]) -> dict[str, Any]:
    """The command's arguments, from the values of its flat signature."""
    arguments = {}
    for name, parameter in inspect.signature(command).parameters.items():
        if _is_group(parameter):
            group = parameter.annotation
            arguments[name] = group(**{field.name: values[field.name] for field in fields(group)})
        else:
            arguments[name] = values[name]
    return arguments


def given_flags(group: Any) -> list[str]:
    """The group's flags that are not at their defaults. A field is named as its flag is."""
    return [
        "--" + field.name.replace("_", "-")
        for field in fields(group)
        if getattr(group, field.name) != field.default
    ]


def _is_group(parameter: inspect.Parameter) -> bool:
    return is_dataclass(parameter.annotation)
