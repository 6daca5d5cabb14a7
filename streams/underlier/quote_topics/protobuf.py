"""Decodes Protobuf with Google's library, from a registry's descriptors or its .proto text."""

import base64
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from decimal import Decimal
from functools import lru_cache
from graphlib import TopologicalSorter
from importlib import import_module
from pathlib import Path
from typing import Any

# The compiler runs in a process of its own. This only shows that it is installed.
import grpc_tools  # noqa: F401
from google.protobuf import descriptor_pool, message_factory
from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.descriptor_pb2 import FileDescriptorProto, FileDescriptorSet
from google.protobuf.message import DecodeError

from underlier.model.errors import BadRecord
from underlier.model.record import EXACT
from underlier.quote_topics.fields import Millis, Scaled
from underlier.quote_topics.numbers import shortest_double, shortest_float

_MAIN = "underlier-record.proto"
# A registry takes the imports from these folders for granted, and does not hold them.
_BUILT_IN = {
    "google/": "google.",
    "confluent/meta": "confluent_kafka.schema_registry.confluent.meta",
    "confluent/type/": "confluent_kafka.schema_registry.confluent.types.",
    "confluent/types/": "confluent_kafka.schema_registry.confluent.types.",
}
_IMPORT = re.compile(r"""\bimport\s+(?:public\s+|weak\s+)?["']([^"']+)["']""")

# Messages that stand for one value.
_WELL_KNOWN: dict[str, Callable[[Any], object]] = {
    "google.protobuf.Timestamp": lambda m: Millis(m.seconds * 1000 + m.nanos // 10**6),
    "google.protobuf.DoubleValue": lambda m: shortest_double(m.value),
    "google.protobuf.FloatValue": lambda m: shortest_float(m.value),
    **{
        f"google.protobuf.{kind}Value": lambda m: m.value
        for kind in ("Int32", "Int64", "UInt32", "UInt64", "Bool", "String")
    },
    "google.type.Decimal": lambda m: m.value,
    "google.type.Money": lambda m: Scaled(
        Decimal(m.units * 10**9 + m.nanos).scaleb(-9, EXACT).normalize(EXACT)
    ),
    "confluent.type.Decimal": lambda m: Scaled(
        Decimal(int.from_bytes(m.value, signed=True)).scaleb(-m.scale, EXACT)
    ),
}


def reader(text: str, references: Mapping[str, str]) -> Callable[[bytes], object]:
    """A schema's decoder. The bytes begin with the indexes that name one of its messages."""
    files: dict[str, FileDescriptorProto] = {}
    for name, each in {**references, _MAIN: text}.items():
        files[name] = _descriptor(name, each, files)
    pool = descriptor_pool.DescriptorPool()
    for file in _in_order(files):
        pool.AddSerializedFile(file.SerializeToString())

    @lru_cache(maxsize=256)
    def message_class(indexes: tuple[int, ...]) -> Any:
        names, messages = [files[_MAIN].package], files[_MAIN].message_type
        for index in indexes:
            if not 0 <= index < len(messages):
                raise BadRecord("bad-record", f"the schema has no message at {list(indexes)}")
            names.append(messages[index].name)
            messages = messages[index].nested_type
        name = ".".join(filter(None, names))
        return message_factory.GetMessageClass(pool.FindMessageTypeByName(name))

    def decode(body: bytes) -> object:
        try:
            indexes, start = ((0,), 1) if body[0] == 0 else _indexes(body)
            return _plain(message_class(indexes).FromString(body[start:]))
        except (DecodeError, IndexError):
            raise BadRecord("bad-record", "the Protobuf is cut short or corrupt") from None

    return decode


def _indexes(body: bytes) -> tuple[tuple[int, ...], int]:
    """The list of zigzag numbers that starts with its own length, and where it ends."""
    numbers: list[int] = []
    at = 0
    while not numbers or len(numbers) <= numbers[0]:
        number = shift = 0
        while True:
            byte, at = body[at], at + 1
            number, shift = number | (byte & 127) << shift, shift + 7
            if byte < 128:
                break
        if number & 1 or shift > 35:
            raise DecodeError
        numbers.append(number >> 1)
    return tuple(numbers[1:]) or (0,), at


def _plain(message: Any) -> object:
    """A message as a dict. A number or text that is not set is missing, not zero."""
    descriptor = message.DESCRIPTOR
    if convert := _WELL_KNOWN.get(descriptor.full_name):
        return convert(message)
    defaults, converters = _layout(descriptor)
    fields = dict(defaults)
    for field, value in message.ListFields():
        convert = converters[field.number]
        fields[field.name] = convert(value) if convert else value
    return fields


@lru_cache(maxsize=4096)
def _layout(descriptor: Any) -> tuple[dict[str, object], dict[int, Callable[[Any], object] | None]]:
    """The defaults that say something, though they are never written; and each field's reader."""
    converters = {field.number: _converter(field) for field in descriptor.fields}
    defaults = {
        field.name: (converters[field.number] or bool)(field.default_value)
        for field in descriptor.fields
        if field.type in (FieldDescriptor.TYPE_BOOL, FieldDescriptor.TYPE_ENUM)
        and not (field.is_repeated or field.has_presence)
    }
    return defaults, converters


def _converter(field: Any) -> Callable[[Any], object] | None:
    if field.message_type and field.message_type.GetOptions().map_entry:
        of_value = _converter(field.message_type.fields_by_name["value"]) or _same
        return lambda entries: {str(key): of_value(entries[key]) for key in entries}
    convert: Callable[[Any], object] | None = None
    if field.message_type:
        convert = _plain
    elif field.enum_type:
        names = {value.number: value.name for value in field.enum_type.values}
        convert = lambda number: names.get(number, number)  # noqa: E731
    elif field.type in (FieldDescriptor.TYPE_DOUBLE, FieldDescriptor.TYPE_FLOAT):
        convert = shortest_double if field.type == FieldDescriptor.TYPE_DOUBLE else shortest_float
    if field.is_repeated:
        return lambda values: list(map(convert or _same, values))
    return convert


def _same(value: object) -> object:
    return value


def _descriptor(name: str, text: str, files: dict[str, FileDescriptorProto]) -> FileDescriptorProto:
    """One file of a schema. The built-in files that it imports are added to `files`."""
    try:
        file = FileDescriptorProto.FromString(base64.b64decode(text, validate=True))
    except (ValueError, DecodeError):
        _add_built_in(_IMPORT.findall(text), files)
        file = _compiled(text, files)
    file.name = name
    _add_built_in(list(file.dependency), files)
    return file


def _add_built_in(names: list[str], files: dict[str, FileDescriptorProto]) -> None:
    for name in names:
        for folder, package in _BUILT_IN.items():
            if name not in files and re.fullmatch(rf"{folder}[a-z_/]*\.proto", name):
                rest = name.removeprefix(folder).removesuffix(".proto").replace("/", ".")
                with suppress(ImportError):
                    descriptor = import_module(f"{package}{rest}_pb2").DESCRIPTOR
                    files[name] = FileDescriptorProto.FromString(descriptor.serialized_pb)
                    files[name].name = name
                    _add_built_in(list(files[name].dependency), files)


def _in_order(files: Mapping[str, FileDescriptorProto]) -> list[FileDescriptorProto]:
    """The files, each after those that it imports."""
    graph = {name: list(file.dependency) for name, file in files.items()}
    return [files[name] for name in TopologicalSorter(graph).static_order() if name in files]


def _compiled(text: str, files: Mapping[str, FileDescriptorProto]) -> FileDescriptorProto:
    """From protoc, for a registry that gives a schema only as it was written."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / _MAIN).write_text(text, encoding="utf-8")
        (folder / "in").write_bytes(FileDescriptorSet(file=_in_order(files)).SerializeToString())
        protoc = [sys.executable, "-P", "-m", "grpc_tools.protoc", "-I.", "--descriptor_set_in=in"]
        result = subprocess.run(
            [*protoc, "-oout", _MAIN], cwd=folder, capture_output=True, text=True, check=False
        )
        if result.returncode < 0:
            raise ChildProcessError("protoc was killed")
        if result.returncode:
            raise BadRecord("bad-schema", f"protoc says: {result.stderr.strip():.300}")
        return FileDescriptorSet.FromString((folder / "out").read_bytes()).file[0]
