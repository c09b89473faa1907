"""The one way in for a request: bytes to a document, and a document to a model."""

import codecs
import json
import math
import re
import tomllib
from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Literal, NoReturn, TypeVar

from pydantic import BaseModel, ValidationError

from shared_models.base import Remark
from shared_models.explaining import Path, explain, remark
from shared_models.spellings import Refusal, read_text, shown

MAX_DEPTH = 32
MAX_ALIASED_VALUES = 100_000
MAX_ERRORS = 100

_AnyModel = TypeVar("_AnyModel", bound=BaseModel)
_TOO_DEEP = f"Nested too deeply; the limit is {MAX_DEPTH} levels."


class InputError(ValueError):
    """A document cannot be read, or is not a valid request."""

    def __init__(self, *errors: Remark) -> None:
        super().__init__(*errors)
        self.errors: tuple[Remark, ...] = errors

    def __str__(self) -> str:
        return "; ".join(f"{error.pointer}: {error.detail}" if error.pointer else error.detail for error in self.errors)


def read_document(data: bytes, format: Literal["json", "yaml", "toml"] = "json", charset: str | None = None) -> object:
    """The dicts, lists and scalars in a body or file. `charset` is the sender's word on its encoding."""
    text = _decode(data, charset).lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if not text.strip():
        _refuse((), f"The document is empty; expected a {format.upper()} object.")
    try:
        return _checked({"json": _parse_json, "yaml": _parse_yaml, "toml": _parse_toml}[format](text), ())
    except RecursionError:
        _refuse((), _TOO_DEEP)


def validate(model_class: type[_AnyModel], document: object) -> _AnyModel:
    """The document as a model, or an `InputError` that lists its faults, up to `MAX_ERRORS`."""
    document = _checked(document, ())
    try:
        return model_class.model_validate(document)
    except ValidationError as error:
        raise InputError(*dict.fromkeys(islice(explain(error, model_class, document), MAX_ERRORS))) from None


def _refuse(path: Path, detail: str) -> NoReturn:
    raise InputError(remark(path, detail)) from None


# Python also offers codecs that are no character sets, such as "unicode_escape" and "punycode".
_CHARACTER_SETS = re.compile(r"utf-(8|16|32)|ascii|cp\d|iso8859|mac-|koi8|shift_jis|euc|gb|big5")


def _decode(data: bytes, charset: str | None) -> str:
    """By a byte-order mark or the zero bytes of wide text, else by `charset`, else as UTF-8 or Windows-1252."""
    encoding: str = json.detect_encoding(data)
    if encoding == "utf-8":
        encoding = _codec(charset) if charset else _undeclared_encoding(data)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        _refuse((), f"Byte {error.start + 1} is not valid {encoding.removesuffix('-sig')} text. Send or save as UTF-8.")


def _codec(charset: str) -> str:
    try:
        name = codecs.lookup(charset.strip("\"' ")).name
    except (LookupError, ValueError):
        name = ""
    if not _CHARACTER_SETS.match(name):
        _refuse((), f"Unknown character set {shown(charset)}. Send or save as UTF-8.")
    return "cp1252" if name == "iso8859-1" else name  # As browsers do: Windows labels the one as the other.


# Western text has its accents in ones and twos. Longer runs are another script, and UTF-8 pairs a damaged file.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\xc2-\xdf][\x80-\xbf]|[\x81-\x83]")


def _undeclared_encoding(data: bytes) -> str:
    try:
        data.decode()
    except UnicodeDecodeError as error:
        if not _NOT_WESTERN.search(data):
            return "cp1252"
        line = data.count(b"\n", 0, error.start) + 1
        _refuse((), f"Line {line} is not UTF-8, and its code page cannot be told. Save as UTF-8, or name the charset.")
    return "utf-8"


class _Pairs(list[tuple[object, object]]):
    """An object as parsed, with any repeated keys still in it."""


def _checked(value: object, path: Path) -> object:
    """A plain copy of a value with no repeated key, NaN, infinity, unstorable text or deep nesting."""
    if isinstance(value, float) and not math.isfinite(value):
        _refuse(path, "Must be a finite number, not NaN or an infinity.")
    if isinstance(value, int) and value.bit_length() > 1000:
        _refuse(path, "The number has too many digits.")
    if isinstance(value, str) and isinstance(text := read_text(value), Refusal):
        _refuse(path, text.detail)
    if not isinstance(value, list | tuple | Mapping):
        return value
    if len(path) >= MAX_DEPTH:
        _refuse(path, _TOO_DEEP)
    if isinstance(value, _Pairs | Mapping):
        return _checked_object(value.items() if isinstance(value, Mapping) else value, path)
    return [_checked(item, (*path, index)) for index, item in enumerate(value)]


def _checked_object(pairs: Iterable[tuple[object, object]], path: Path) -> dict[object, object]:
    checked: dict[object, object] = {}
    for key, item in pairs:
        here = (*path, str(key))
        if key in checked:
            _refuse(here, f"Duplicate key {shown(key)}: it is not clear which value is meant. Keep one.")
        _checked(key, here)
        checked[key] = _checked(item, here)
    return checked


def _parse_json(text: str) -> object:
    try:
        return json.loads(text, object_pairs_hook=_Pairs)
    except json.JSONDecodeError as error:
        where = f"line {error.lineno}, column {error.colno}"
        _refuse((), f"Not valid JSON at {where}: {_json_fault(text, error)}.")
    except ValueError:
        _refuse((), "A number has too many digits.")


def _json_fault(text: str, error: json.JSONDecodeError) -> str:
    before, after = text[: error.pos].rstrip()[-40:], text[error.pos :][:40]
    if re.search(r",\s*\0\s*[]}]|\0,\s*[]}]", f"{before}\0{after}"):
        return "a comma cannot come before a closing bracket"
    if after.startswith("```"):
        return "remove the Markdown fence (```) around it"
    if after.startswith(("//", "/*", "#")):
        return "JSON has no comments"
    if after.startswith(("'", "\u2018", "\u201c", "\u201d")):
        return 'text needs straight double quotes (")'
    if after.startswith(("$", "%")) or (re.search("[0-9],$", before) and after[:1].isdigit()):
        return 'a number with "$", "%" or commas needs quotes around it'
    return error.msg.removesuffix(" at") if after else "the document ends too soon"


def _parse_toml(text: str) -> object:
    try:
        return tomllib.loads(text)
    except ValueError as error:
        _refuse((), f"Not valid TOML: {str(error).replace('Cannot overwrite a value', 'Duplicate key')}.")


_YAML_LITERAL = re.compile(r"true|false|null|-?(0|[1-9][0-9]{0,99})(\.[0-9]+)?(e[-+]?[0-9]+)?")


def _parse_yaml(text: str) -> object:
    """Only JSON's literals are resolved. YAML 1.1 would read `no` as false, `010` as 8 and `1:30` as 90."""
    import yaml  # Only the command line needs it.

    budget = len(text) + MAX_ALIASED_VALUES

    def build(node: yaml.Node | None, path: Path) -> object:
        nonlocal budget
        budget -= 1
        if budget < 0:
            _refuse((), f"Aliases expand to too much; the limit is {MAX_ALIASED_VALUES:,} values.")
        if len(path) > MAX_DEPTH:
            _refuse(path, _TOO_DEEP)
        if isinstance(node, yaml.SequenceNode):
            return [build(item, (*path, index)) for index, item in enumerate(node.value)]
        if isinstance(node, yaml.MappingNode):
            if not all(isinstance(key, yaml.ScalarNode) for key, _ in node.value):
                _refuse(path, "A key must be plain text.")
            return _merged(_Pairs((key.value, build(item, (*path, key.value))) for key, item in node.value), path)
        if isinstance(node, yaml.ScalarNode):
            return node.value if node.style else _yaml_scalar(node.value)
        return None

    try:
        return build(yaml.compose(text, yaml.BaseLoader), ())
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        where = f" at line {mark.line + 1}, column {mark.column + 1}" if mark else ""
        _refuse((), f"Not valid YAML{where}: {', '.join(filter(None, (error.context, error.problem)))}.")
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        _refuse((), f"Not valid YAML: {str(error).splitlines()[0]}.")


def _yaml_scalar(text: str) -> object:
    word = {"": "null", "~": "null", ".nan": "NaN", ".inf": "Infinity", "-.inf": "-Infinity"}.get(text.lower())
    if word or _YAML_LITERAL.fullmatch(text.lower()):
        return json.loads(word or text.lower())
    return text


def _merged(pairs: _Pairs, path: Path) -> _Pairs:
    """Applies YAML's merge key: `<<` supplies the keys that the object does not give itself."""
    merged = _Pairs(pair for pair in pairs if pair[0] != "<<")
    for sources in (value for key, value in pairs if key == "<<"):
        for source in sources if type(sources) is list else [sources]:
            if not isinstance(source, _Pairs):
                _refuse((*path, "<<"), "Only objects can be merged.")
            given = {key for key, _ in merged}
            merged.extend([pair for pair in source if pair[0] not in given])
    return merged
