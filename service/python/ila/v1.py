"""The messages and enumeration values of ila.v1, such as `Packet` and `OUTCOME_SELECTED`."""

from importlib import resources
from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory


def _load() -> dict[str, Any]:
    schema = descriptor_pb2.FileDescriptorSet.FromString((resources.files("ila") / "schema.pb").read_bytes())
    file = descriptor_pool.DescriptorPool().AddSerializedFile(schema.file[0].SerializeToString())
    names = {name: message_factory.GetMessageClass(kind) for name, kind in file.message_types_by_name.items()}
    for enumeration in file.enum_types_by_name.values():
        names.update({value.name: value.number for value in enumeration.values})
    return names


_NAMES = _load()


def __getattr__(name: str) -> Any:
    if name not in _NAMES:
        raise AttributeError(f"ila.v1 has no {name}")
    return _NAMES[name]


def __dir__() -> list[str]:
    return sorted(_NAMES)
