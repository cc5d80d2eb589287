"""The messages and enumerations of ila.v1, such as `Packet` and `OUTCOME_SELECTED`.

A message's field is a bare number, as ever in Protobuf; `Outcome(number).name` or `Outcome.Name(number)` names it.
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


def _load() -> dict[str, Any]:
    schema = descriptor_pb2.FileDescriptorSet.FromString((resources.files("ila") / "schema.pb").read_bytes())
    file = descriptor_pool.DescriptorPool().AddSerializedFile(schema.file[0].SerializeToString())
    names = {name: message_factory.GetMessageClass(kind) for name, kind in file.message_types_by_name.items()}
    for enumeration in file.enum_types_by_name.values():
        define: Any = _Enumeration
        values = define(enumeration.name, {value.name: value.number for value in enumeration.values}, module=__name__)
        names |= {enumeration.name: values, **values.__members__}
    return names


_NAMES = _load()


def __getattr__(name: str) -> Any:
    if name not in _NAMES:
        raise AttributeError(f"ila.v1 has no {name}")
    return _NAMES[name]


def __dir__() -> list[str]:
    return sorted(_NAMES)
