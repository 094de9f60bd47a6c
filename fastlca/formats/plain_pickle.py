"""Read a pickle as plain data.

A pickle is a program for a small stack machine, which imports and calls whatever the program
names. This machine has no such step. A name is only looked up in `_DECODERS`, whose functions are
our own and turn the arguments into plain values, and any other name is refused.
"""

import re
import struct
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

# Hashing a tuple visits all that is in it, which a few bytes can make endless.
_MAX_KEY_ITEMS = 200

_DOUBLE = struct.Struct(">d").unpack_from
# The width of the length that follows each opcode: of text, of bytes and of long integers.
_TEXTS = {0x58: 4, 0x8D: 8}
_BYTES = {0x43: 1, 0x42: 4, 0x8E: 8, 0x96: 8}
_OLD_TEXTS = {0x55: 1, 0x54: 4}
_LONGS = {0x8A: 1, 0x8B: 4}
_SIZED = _TEXTS | _BYTES | _OLD_TEXTS | _LONGS
_CONSTANTS = {0x4E: None, 0x88: True, 0x89: False, 0x29: ()}
_NUMPY_KIND = re.compile(r"[biuf][1248]|[US]\d{1,7}")


class PickleError(Exception):
    """The cause, to which the caller adds the file and the place."""


@dataclass(slots=True, eq=False)
class Unread:
    """Stands for a known kind of value that no calculation needs, such as a time zone."""


@dataclass(frozen=True, slots=True)
class _Name:
    path: str


@dataclass(slots=True, eq=False)
class _Dtype:
    kind: str
    byte_order: str = "<"


def plain_data(data: bytes) -> Any:
    """The value in a pickle of protocol 2 to 5, made of Python's own containers and scalars.

    NumPy scalars become numbers or text, sets become lists, and dates become ISO text.
    """
    try:
        return _run(data)
    except (LookupError, ValueError, TypeError, AttributeError, ArithmeticError, struct.error):
        raise PickleError("its pickled data are damaged") from None


def _run(data: bytes) -> Any:
    # A large project has a hundred million opcodes. So the common ones are handled in this one
    # loop, in the order of their frequency.
    stack: list[Any] = []
    marks: list[int] = []
    memo: dict[int, Any] = {}
    push, at = stack.append, 0
    while True:
        code = data[at]
        if code == 0x8C:  # SHORT_BINUNICODE, nearly always with a MEMOIZE after it
            start = at + 2
            at = start + data[at + 1]
            try:
                text = data[start:at].decode()
            except UnicodeDecodeError:
                text = data[start:at].decode(errors="replace")
            push(text)
            if data[at] == 0x94:
                memo[len(memo)] = text
                at += 1
        elif code == 0x68:  # BINGET
            push(memo[data[at + 1]])
            at += 2
        elif code == 0x94:  # MEMOIZE
            memo[len(memo)] = stack[-1]
            at += 1
        elif code == 0x47:  # BINFLOAT
            push(_DOUBLE(data, at + 1)[0])
            at += 9
        elif code == 0x4B:  # BININT1
            push(data[at + 1])
            at += 2
        elif code == 0x28:  # MARK
            marks.append(len(stack))
            at += 1
        elif code == 0x7D:  # EMPTY_DICT
            push({})
            at += 1
        elif code == 0x75:  # SETITEMS
            _set_items(stack, marks.pop())
            at += 1
        elif code == 0x86:  # TUPLE2
            second = stack.pop()
            stack[-1] = stack[-1], second
            at += 1
        elif code == 0x80:  # PROTO
            at += 2
        elif code == 0x95:  # FRAME
            at += 9
        elif code == 0x2E:  # STOP
            return stack.pop()
        elif code in _SIZED:
            start = at + 1 + _SIZED[code]
            at = start + int.from_bytes(data[at + 1 : start], "little")
            push(_sized(code, data[start:at]))
        elif code in _CONSTANTS:
            push(_CONSTANTS[code])
            at += 1
        elif code in _STEPS:
            _STEPS[code](stack, marks)
            at += 1
        else:
            at = _with_argument(code, data, at + 1, stack, memo)


def _sized(code: int, content: bytes) -> Any:
    if code in _TEXTS:
        return content.decode(errors="replace")
    if code in _OLD_TEXTS:
        # Python 2 wrote text and bytes alike, and Latin-1 keeps both.
        return content.decode("latin-1")
    return content if code in _BYTES else int.from_bytes(content, "little", signed=True)


def _with_argument(code: int, data: bytes, at: int, stack: list[Any], memo: dict[int, Any]) -> int:
    """Carry out one of the rarer opcodes, and give the position of the next."""
    if code == 0x4D:  # BININT2
        stack.append(data[at] + 256 * data[at + 1])
        return at + 2
    if code == 0x4A:  # BININT
        stack.append(int.from_bytes(data[at : at + 4], "little", signed=True))
        return at + 4
    if code == 0x6A:  # LONG_BINGET
        stack.append(memo[int.from_bytes(data[at : at + 4], "little")])
        return at + 4
    if code in (0x71, 0x72):  # BINPUT, LONG_BINPUT
        end = at + (1 if code == 0x71 else 4)
        memo[int.from_bytes(data[at:end], "little")] = stack[-1]
        return end
    if code in (0x63, 0x69):  # GLOBAL and INST, with the module and the name on a line each
        middle = data.index(b"\n", at)
        end = data.index(b"\n", middle + 1)
        stack.append(_name(data[at:middle].decode(), data[middle + 1 : end].decode()))
        if code == 0x63:
            return end + 1
    raise PickleError(f"its pickled data hold the opcode {code:#04x}, which plain data do not need")


def _taken(stack: list[Any], start: int) -> list[Any]:
    items = stack[start:]
    del stack[start:]
    return items


def _set_items(stack: list[Any], start: int) -> None:
    keys = stack[start::2]
    for key in keys:
        if type(key) is not str:
            _check_key(key)
    stack[start - 1].update(zip(keys, stack[start + 1 :: 2], strict=True))
    del stack[start:]


def _check_key(key: Any) -> None:
    waiting = [key]
    for _ in range(_MAX_KEY_ITEMS):
        item = waiting.pop()
        if type(item) is tuple:
            waiting.extend(item[:_MAX_KEY_ITEMS])
        if not waiting:
            return
    raise PickleError(f"its pickled data hold a key of over {_MAX_KEY_ITEMS} parts")


def _extend(stack: list[Any], start: int) -> None:
    items = _taken(stack, start)
    stack[-1].extend(items)


def _pack(stack: list[Any], start: int) -> None:
    stack.append(tuple(_taken(stack, start)))


def _name(module: str, name: str) -> _Name:
    if type(module) is not str or type(name) is not str:
        raise TypeError
    path = f"{_MODULES.get(module, module)}.{name}"
    if path not in _DECODERS:
        raise PickleError(
            f"its pickled data name {f'{module}.{name}'!r:.100}. Only plain data are read, and "
            "nothing that a file names is run"
        )
    return _Name(path)


def _decode(stack: list[Any], marks: list[int]) -> None:
    """Where Python would call a name with its arguments."""
    name, arguments = _taken(stack, len(stack) - 2)
    if type(name) is not _Name or type(arguments) is not tuple:
        raise TypeError
    stack.append(_DECODERS[name.path](*arguments))


def _set_state(stack: list[Any], marks: list[int]) -> None:
    state, target = stack.pop(), stack[-1]
    if type(target) is _Dtype:
        target.byte_order = ">" if state[1] == ">" else "<"
    elif type(target) not in (Unread, dict, str):
        raise TypeError


# The opcodes that have no argument.
_STEPS: dict[int, Callable[[list[Any], list[int]], object]] = {
    0x5D: lambda stack, marks: stack.append([]),  # EMPTY_LIST
    0x8F: lambda stack, marks: stack.append([]),  # EMPTY_SET
    0x61: lambda stack, marks: _extend(stack, len(stack) - 1),  # APPEND
    0x65: lambda stack, marks: _extend(stack, marks.pop()),  # APPENDS
    0x90: lambda stack, marks: _extend(stack, marks.pop()),  # ADDITEMS
    0x73: lambda stack, marks: _set_items(stack, len(stack) - 2),  # SETITEM
    0x85: lambda stack, marks: _pack(stack, len(stack) - 1),  # TUPLE1
    0x87: lambda stack, marks: _pack(stack, len(stack) - 3),  # TUPLE3
    0x74: lambda stack, marks: _pack(stack, marks.pop()),  # TUPLE
    0x91: lambda stack, marks: _pack(stack, marks.pop()),  # FROZENSET
    0x30: lambda stack, marks: stack.pop(),  # POP
    0x31: lambda stack, marks: _taken(stack, marks.pop()),  # POP_MARK
    0x93: lambda stack, marks: stack.append(_name(*_taken(stack, len(stack) - 2))),  # STACK_GLOBAL
    0x52: _decode,  # REDUCE
    0x81: _decode,  # NEWOBJ
    0x62: _set_state,  # BUILD
}


def _bytes(content: bytes | str = b"", encoding: str = "") -> bytes:
    """Protocol 2 has no bytes, and spells them as Latin-1 text."""
    return content if isinstance(content, bytes) else content.encode("latin-1")


def _scalar(dtype: _Dtype, content: Any = b"") -> Any:
    if not _NUMPY_KIND.fullmatch(dtype.kind):
        return Unread()
    if dtype.kind[0] == "U":
        return _bytes(content).decode("utf-32-be" if dtype.byte_order == ">" else "utf-32-le")
    if dtype.kind[0] == "S":
        return _bytes(content)
    return np.frombuffer(_bytes(content), dtype.byte_order + dtype.kind).item()


def _date(content: Any) -> str:
    year, month, day = struct.unpack_from(">HBB", _bytes(content))
    return f"{year:04}-{month & 0x7F:02}-{day:02}"


def _datetime(content: Any, zone: object = None) -> str:
    hour, minute, second = _bytes(content)[4:7]
    return f"{_date(content)}T{hour:02}:{minute:02}:{second:02}"


def _ordered(pairs: Any = ()) -> dict[Any, Any]:
    """Python 3 adds the items afterwards, and Python 2 passed them as pairs."""
    stack: list[Any] = [{}, *(item for key, value in pairs for item in (key, value))]
    _set_items(stack, 1)
    return dict(stack[0])


def _fraction(numerator: Any, denominator: Any = 1) -> float:
    if type(numerator) is str and "/" in numerator:
        numerator, denominator = numerator.split("/")
    return float(numerator) / float(denominator)


def _unread(*arguments: object) -> Unread:
    return Unread()


# Other spellings of a module, by the version of Python, NumPy or the package.
_MODULES = {
    "__builtin__": "builtins",
    "numpy.core.multiarray": "numpy._core.multiarray",
    "numpy.core.numeric": "numpy._core.numeric",
    "pathlib._local": "pathlib",
}
_DECODERS: dict[str, Callable[..., Any]] = {
    "numpy.dtype": lambda kind, *flags: _Dtype(kind),
    "numpy._core.multiarray.scalar": _scalar,
    "builtins.set": lambda items=(): list(items),
    "builtins.frozenset": lambda items=(): tuple(items),
    "builtins.bytes": _bytes,
    "builtins.bytearray": _bytes,
    "_codecs.encode": _bytes,
    "collections.OrderedDict": _ordered,
    "collections.defaultdict": lambda factory=None: {},
    "collections.Counter": lambda counts: dict.copy(counts),
    "datetime.date": _date,
    "datetime.datetime": _datetime,
    "decimal.Decimal": lambda digits: float(digits),
    "fractions.Fraction": _fraction,
    **dict.fromkeys(
        (
            # What a defaultdict makes its values with.
            *(f"builtins.{name}" for name in ("list", "dict", "int", "long", "float", "str")),
            *(f"datetime.{name}" for name in ("time", "timedelta", "timezone")),
            *(f"pathlib.{name}Path" for name in ("Posix", "Windows", "PurePosix", "PureWindows")),
            "builtins.complex",
            "uuid.UUID",
            "pytz._UTC",
            "pytz._p",
            "numpy.ndarray",
            "numpy._core.multiarray._reconstruct",
            "numpy._core.numeric._frombuffer",
            "pandas._libs.tslibs.timestamps._unpickle_timestamp",
            "pandas._libs.tslibs.nattype._nat_unpickle",
            "bw_temporalis.temporal_distribution.TemporalDistribution",
            "bw_temporalis.temporal_distribution.FixedTD",
            "bw_temporalis.temporal_distribution.FixedTimeOfYearTD",
            "bw2temporalis.temporal_distribution.TemporalDistribution",
        ),
        _unread,
    ),
}
