"""Keep what is worked out from a Database or a System for as long as that object lives."""

from collections.abc import Callable, Hashable
from functools import wraps
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


class Cache(dict[Hashable, Any]):
    """A copy or a pickle of it is empty: its values are quicker to make again than to send."""

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Cache, ()


def kept(function: Function) -> Function:
    """Keep a function's results in the `cache` of its first argument, by the other arguments.

    A result must not refer to that owner, or only the garbage collector could free the two.
    """

    @wraps(function)
    def lookup(owner: Any, *arguments: Hashable) -> Any:
        key = function, arguments
        if key not in owner.cache:
            # If two threads get here, both use the result of the first to finish.
            owner.cache.setdefault(key, function(owner, *arguments))
        return owner.cache[key]

    return cast(Function, lookup)
