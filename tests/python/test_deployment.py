"""Replicas that hang, are full or have lost their GPU, and a user's own stubs."""

import concurrent.futures
import contextlib
import os
import subprocess
import sys
import threading

import grpc
import ila
import made_up_logs as logs
import pytest
from conftest import BUILD, ILA, SOURCE, run
from ila import v1


@pytest.fixture
def hung():
    """The address of a server that answers pings and GetInfo, but no packet."""
    ended = threading.Event()

    def attend(requests, context):
        ended.wait()
        yield b""

    methods = {
        "Attend": grpc.stream_stream_rpc_method_handler(attend),
        "GetInfo": grpc.unary_unary_rpc_method_handler(lambda *_: b""),
    }
    handlers = [grpc.method_handlers_generic_handler("ila.v1.Monitor", methods)]
    server = grpc.server(concurrent.futures.ThreadPoolExecutor(16), handlers)
    port = server.add_insecure_port("127.0.0.1:0")
    server.start()
    yield f"127.0.0.1:{port}"
    ended.set()
    server.stop(0).wait()


def test_both_clients_leave_a_hung_replica(hung, address, replay):
    with ila.Client(address=f"{hung},{address}", epoch_timeout_s=0.5) as client:
        assert len(client.forward(logs.ubx(3))) == 3
    with ila.Client(address=hung, epoch_timeout_s=0.2, connect_timeout_s=0.3) as client:
        with pytest.raises(ila.StreamError, match="epoch_timeout_s") as raised:
            client.attend(v1.Packet(time_ns=1))
        assert raised.value.code == "DEADLINE_EXCEEDED"
    assert len(replay("--gnss", logs.ubx(3), "--server", f"{hung},{address}")[0]) == 3


def test_both_clients_go_on_from_a_full_replica(start_server, address, replay):
    full = start_server("--max-streams", "1").address
    with ila.Client(address=full) as first:
        first.attend(v1.Packet(time_ns=1))
        with ila.Client(address=f"ipv4:{full},{address}") as second:
            assert second.attend(v1.Packet(time_ns=1)).time_ns == 1
        assert len(replay("--gnss", logs.ubx(3), "--server", f"{full},{address}")[0]) == 3
        with pytest.raises(ila.StreamError, match="limit of 1") as raised:
            ila.Client(address=full, connect_timeout_s=0.2).attend(v1.Packet(time_ns=1))
        assert raised.value.code == "RESOURCE_EXHAUSTED"


def test_both_clients_go_on_from_a_replica_whose_memory_is_taken(start_server, address, replay):
    full = start_server("--max-memory-mib", "32").address
    with contextlib.ExitStack() as held:
        with pytest.raises(ila.StreamError, match="memory: ") as raised:
            for _ in range(64):
                held.enter_context(ila.Client(address=full, connect_timeout_s=0.1)).attend(v1.Packet(time_ns=1))
        assert raised.value.code == "RESOURCE_EXHAUSTED"
        with ila.Client(address=f"{full},{address}") as client:
            assert client.attend(v1.Packet(time_ns=1)).time_ns == 1
        assert len(replay("--gnss", logs.ubx(3), "--server", f"{full},{address}")[0]) == 3


def test_a_server_whose_gpu_has_died_stops_serving(start_server, tmp_path, monkeypatch):
    monkeypatch.setenv("ILA_CUDA_PLUGIN", str(BUILD / "tests/libcuda_on_cpu.so"))
    monkeypatch.setenv("PRETEND_CUDA_DEATH", str(tmp_path / "dead"))
    address = start_server("--backend", "cuda").address
    with ila.Client(address=address, connect_timeout_s=0.1) as client:
        client.attend(v1.Packet(time_ns=1))
        assert run(ILA, "health", "--server", address) == "serving\n"
        (tmp_path / "dead").touch()
        with pytest.raises(ila.StreamError):
            client.attend(v1.Packet(time_ns=2))
    assert (
        "is not serving" in subprocess.run([ILA, "health", "--server", address], capture_output=True, text=True).stderr
    )


def test_a_users_own_stubs_live_beside_the_package(tmp_path, address):
    outputs = [f"--python_out={tmp_path}", f"--grpc_python_out={tmp_path}"]
    run(sys.executable, "-m", "grpc_tools.protoc", f"-I{SOURCE}/proto", *outputs, "ila/v1/ila.proto")
    program = f"""
import grpc, ila
from ila.v1 import ila_pb2, ila_pb2_grpc
print(ila_pb2_grpc.MonitorStub(grpc.insecure_channel("{address}")).GetInfo(ila_pb2.GetInfoRequest()).limits.signals)
reply = ila.Client(ila_pb2.Setup(), "{address}").attend(ila_pb2.Packet(time_ns=1))
print(ila.v1.Availability(reply.availability), ila.v1.Outcome.Name(1), ila.v1.OUTCOME_FAULTY + 0)
"""
    printed = run(sys.executable, "-c", program, env={**os.environ, "PYTHONPATH": str(tmp_path)})
    assert printed == "512\nAVAILABILITY_NO_FIX OUTCOME_SELECTED 3\n"
