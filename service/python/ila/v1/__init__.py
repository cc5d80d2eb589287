"""The messages and enumerations of ila.v1, such as `Packet` and `OUTCOME_SELECTED`.

An enumeration's value, also as a message's field, is an int that prints as its name. A repeated field keeps bare
numbers, for NumPy, and `Outcome(number)` names one.
"""

import enum
import pkgutil
from importlib import resources
from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

__path__ = pkgutil.extend_path(__path__, __name__)  # For a user's own ila_pb2.


class _Enumeration(enum.IntEnum):
    def __str__(self) -> str:
        return self.name

    @classmethod
    def Name(cls, number: int) -> str:
        return cls(number).name

    @classmethod
    def Value(cls, name: str) -> int:
        return cls[name]


def _name_fields(message: Any, enumerations: dict[str, Any]) -> None:
    """Protobuf looks a field up before any property, so only this hook can see it."""
    members = {
        field.name: {int(member): member for member in enumerations[field.enum_type.name]}
        for field in message.DESCRIPTOR.fields
        if field.enum_type and field.enum_type.name in enumerations
    }
    plain = message.__getattribute__

    def named(self: Any, name: str) -> Any:
        value = plain(self, name)
        # A later server may send a number that has no name here.
        return members[name].get(value, value) if name in members and isinstance(value, int) else value

    if members:
        message.__getattribute__ = named


def _load() -> dict[str, Any]:
    schema = descriptor_pb2.FileDescriptorSet.FromString((resources.files("ila") / "schema.pb").read_bytes())
    file = descriptor_pool.DescriptorPool().AddSerializedFile(schema.file[0].SerializeToString())
    names = {name: message_factory.GetMessageClass(kind) for name, kind in file.message_types_by_name.items()}
    messages = list(names.values())
    for enumeration in file.enum_types_by_name.values():
        define: Any = _Enumeration
        values = define(enumeration.name, {value.name: value.number for value in enumeration.values}, module=__name__)
        names |= {enumeration.name: values, **values.__members__}
    for message in messages:
        _name_fields(message, names)
    return names


_NAMES = _load()


def __getattr__(name: str) -> Any:
    if name not in _NAMES:
        raise AttributeError(f"ila.v1 has no {name}")
    return _NAMES[name]


def __dir__() -> list[str]:
    return sorted(_NAMES)
