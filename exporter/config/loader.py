"""Converts a document to frozen dataclasses, strictly.

msgspec's own converter is not used: it ignores unknown keys in dataclasses, guesses nothing from
text, and can't say on which line a value was written.
"""

import dataclasses
import math
import operator
from collections.abc import Callable, Mapping, Sized
from datetime import datetime
from functools import cache
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, cast, get_args, get_origin, get_type_hints
from zoneinfo import ZoneInfo

import msgspec

from exporter.config.document import parse_document, read_document, shown_key, single_quoted
from exporter.config.node import InvalidError, Node
from exporter.config.values import (
    ByteSize,
    Duration,
    Secret,
    parse_duration,
    parse_size,
    parse_time,
    parse_timezone,
    suggestion,
)
from exporter.errors import InputError

T = TypeVar("T")
_TRUE, _FALSE = ("true", "yes", "on"), ("false", "no", "off")  # as in YAML 1.1


def load(path: Path | str, kind: type[T]) -> T:
    return convert(read_document(path), kind)


def parse(text: str | bytes, name: str, kind: type[T]) -> T:
    return convert(parse_document(text, name), kind)


def convert(node: Node, kind: type[T]) -> T:
    """A field of type Node is handed over as it is, to be converted later."""
    return cast(T, _convert(node, kind))


def convert_named(node: Node, table: Mapping[str, type[T]]) -> T:
    """One of `tukey`, `{masf: {sigmas: 4}}` and `{name: masf, sigmas: 4}`, as the type of that name."""
    if isinstance(node.value, str):
        name, settings = node, node.with_value(None)
    elif "name" in node.entries():
        name, settings = node.get("name"), node.without("name")
    elif len(node.entries()) == 1:
        [(key, settings)] = node.entries().items()
        name = Node(key, settings.key_place or node.place, written=shown_key(key))
    else:
        raise node.error("expected a name, or a name with its settings indented under it")
    return convert(settings, _choice(name, table))


def _convert(node: Node, kind: Any) -> Any:
    origin, arguments = get_origin(kind), get_args(kind)
    if kind is Node:
        return node
    if origin is Annotated:
        return _constrained(node, kind)
    if origin in (Union, UnionType):
        return _union(node, arguments)
    if origin is Literal:
        if any(one is False for one in arguments) and _text(node).lower() in _FALSE:
            return False
        return _choice(node, {"false" if one is False else str(one): one for one in arguments})
    if origin is tuple:
        return tuple(_convert(element, arguments[0]) for element in node.elements())
    if origin is dict:
        return {key: _convert(value, arguments[1]) for key, value in node.entries().items()}
    if kind is Path:
        return node.place.folder / _scalar(node, _path)
    if hasattr(kind, "from_node"):
        return kind.from_node(node)
    if kind in _PARSERS:
        return _scalar(node, _PARSERS[kind])
    return _record(node, kind)


def _text(node: Node) -> str:
    if isinstance(node.value, str):
        return node.value
    if isinstance(node.value, dict) and node.written:
        raise node.error(f"put the selector in single quotes: {single_quoted(node.written)}")
    if node.value is None:
        raise node.error("has no value; give one, or remove the key")
    raise node.mismatch("a single value (in quotes, if it starts with { or [)")


def _scalar(node: Node, parser: Callable[[str], T]) -> T:
    try:
        return parser(_text(node))
    except ValueError as error:
        raise node.error(f"{error}, but found {node.written[:60]!r}") from None


def _choice(node: Node, choices: Mapping[str, T]) -> T:
    if (text := _text(node)) not in choices:
        raise node.error(f"{node.written[:60]!r} is not known; {suggestion(text, choices)}")
    return choices[text]


def _union(node: Node, kinds: tuple[Any, ...]) -> Any:
    """The first member that fits, among those of the node's shape."""
    if node.value is None and NoneType in kinds:
        return None
    kinds = tuple(kind for kind in kinds if kind is not NoneType)
    errors = []
    for kind in [kind for kind in kinds if isinstance(node.value, _shape(kind))] or kinds:
        try:
            return _convert(node, kind)
        except InputError as error:
            errors.append(error)
    first, *others = map(str, errors)
    prefix = str(node.error("")) + ": "
    raise InputError("; or ".join([first, *(other.removeprefix(prefix) for other in others)]))


def _shape(kind: Any) -> type:
    origin = get_origin(kind)
    if origin is Annotated:
        return _shape(get_args(kind)[0])
    if origin is tuple:
        return list
    return dict if origin is dict or (dataclasses.is_dataclass(kind) and kind is not Secret) else str


def _constrained(node: Node, kind: Any) -> Any:
    """Applies the `gt`, `ge`, `le` and lengths of a `msgspec.Meta`."""
    base, *notes = get_args(kind)
    value = _convert(node, base)
    for meta in (note for note in notes if isinstance(note, msgspec.Meta)):
        size = len(value) if isinstance(value, Sized) else value
        for limit, holds, words in (
            (meta.gt, operator.gt, "more than {}"),
            (meta.ge, operator.ge, "at least {}"),
            (meta.le, operator.le, "at most {}"),
            (meta.min_length, operator.ge, "of length {} or more"),
            (meta.max_length, operator.le, "of length {} or less"),
        ):
            if limit is not None and not holds(size, limit):
                shown = base(limit) if base in (Duration, ByteSize) else limit
                raise node.error("must be " + words.format(shown))
    return value


@dataclasses.dataclass(frozen=True)
class _Field:
    kind: Any
    required: bool


@cache
def _fields(record: Any) -> dict[str, _Field]:
    kinds = get_type_hints(record, include_extras=True)
    return {
        f.name: _Field(kinds[f.name], f.default is f.default_factory is dataclasses.MISSING)
        for f in dataclasses.fields(record)
        if f.init
    }


def _record(node: Node, record: Any) -> Any:
    fields, entries = _fields(record), node.entries()
    for key, value in entries.items():
        if key in fields:
            continue
        if key in (unsupported := getattr(record, "UNSUPPORTED", {})):
            raise value.key_error(f"`{key}` is not supported; {unsupported[key]}")
        advice = "put a space after the colon" if ":" in key else suggestion(key, fields)
        if key in (other_names := getattr(record, "OTHER_NAMES", {})):  # as in rules and dashboards
            advice = f"did you mean `{other_names[key]}`?"
        raise value.key_error(f"unknown key `{shown_key(key)}`; {advice}")
    for key, field in fields.items():
        if field.required and key not in entries:
            raise node.error(f"the key `{key}` is missing")
    values = {key: _convert(value, fields[key].kind) for key, value in entries.items()}
    try:
        return record(**values)
    except InvalidError as error:
        raise node.at(*error.path).error(str(error)) from None
    except ValueError as error:  # a message that starts with a key is about that key
        raise node.at(*str(error).replace("`", "").split()[:1]).error(str(error)) from None


def _boolean(text: str) -> bool:
    if text.lower() not in (*_TRUE, *_FALSE):
        raise ValueError("expected true or false")
    return text.lower() in _TRUE


def _number(text: str) -> float:
    try:
        if math.isfinite(number := float(text)):
            return number
    except ValueError:
        pass
    raise ValueError("expected a number such as 3 or 0.05")


def _integer(text: str) -> int:
    try:
        if (number := float(text)).is_integer() and abs(number) < 2**53:
            return int(number)
    except ValueError:
        pass
    raise ValueError("expected a whole number")


def _path(text: str) -> Path:
    if not text or "\0" in text:
        raise ValueError("expected a path")
    return Path(text)


_PARSERS: dict[type, Callable[[str], Any]] = {
    str: str,
    bool: _boolean,
    int: _integer,
    float: _number,
    Duration: parse_duration,
    ByteSize: parse_size,
    Secret: Secret,
    ZoneInfo: parse_timezone,
    datetime: parse_time,
}
