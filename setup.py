"""Compiles the service's schema into the Python client's wheel."""

from pathlib import Path

from grpc_tools import protoc
from setuptools import setup
from setuptools.command.build_py import build_py


class BuildWithSchema(build_py):  # type: ignore[misc]
    """A descriptor, unlike generated code, works with any version of protobuf."""

    def run(self) -> None:
        super().run()
        schema = Path(self.build_lib) / "ila" / "schema.pb"
        if protoc.main(["protoc", "-Iproto", f"--descriptor_set_out={schema}", "ila/v1/ila.proto"]) != 0:
            raise RuntimeError("proto/ila/v1/ila.proto does not compile")


setup(cmdclass={"build_py": BuildWithSchema}, options={"build": {"build_base": "build/python"}})
