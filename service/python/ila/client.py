"""One vehicle's stream, which resumes by itself when it breaks."""

import math
import queue
import time
from collections.abc import Callable
from types import TracebackType
from typing import Any

import grpc

from . import v1

_MAX_MESSAGE_BYTES = 64 << 20
_MAX_RECEIVER_BYTES = 1 << 16
_LONGEST_BACKLOG = 50
_CHANNEL_OPTIONS = [
    ("grpc.max_receive_message_length", _MAX_MESSAGE_BYTES),
    ("grpc.enable_http_proxy", 0),
    ("grpc.enable_retries", 0),
    ("grpc.use_local_subchannel_pool", 1),  # So that a load balancer may pick another replica.
    ("grpc.keepalive_time_ms", 2000),
    ("grpc.keepalive_timeout_ms", 5000),
    ("grpc.http2.ping_timeout_ms", 5000),
    ("grpc.http2.max_pings_without_data", 0),
]
_TRANSIENT = {"UNAVAILABLE", "CANCELLED", "INTERNAL", "UNKNOWN", "DEADLINE_EXCEEDED"}


class PacketError(ValueError):
    """The packet was refused, and the stream goes on as if it had not been sent."""

    def __init__(self, code: str, field: str, message: str) -> None:
        super().__init__(message)
        self.code = code
        self.field = field


class StreamError(ConnectionError):
    """The stream cannot be had. `code` is the name of a gRPC status, such as INVALID_ARGUMENT for a bad set-up."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code


class _Stream:
    def __init__(self, channel: Any, setup: Any) -> None:
        self._channel = channel
        self._requests: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._requests.put(v1.AttendRequest(setup=setup).SerializeToString())
        attend = channel.stream_stream("/ila.v1.Monitor/Attend", response_deserializer=v1.AttendResponse.FromString)
        self._responses = attend(iter(self._requests.get, None))

    def exchange(self, request: bytes) -> Any:
        self._requests.put(request)
        try:
            return next(self._responses)
        except grpc.RpcError as error:
            raise StreamError(error.code().name, error.details()) from None
        except StopIteration:
            raise StreamError("UNAVAILABLE", "the server ended the stream") from None

    def close(self) -> None:
        self._requests.put(None)
        self._channel.close()


class Client:
    """Opens at the first packet. Not thread-safe.

    If the stream breaks, `attend` reconnects for up to `connect_timeout_s`, resumes from the last checkpoint, and
    sends again the packets since then, without their images. For TLS, pass `grpc.ssl_channel_credentials(...)`.
    """

    def __init__(
        self,
        setup: Any = None,
        address: str = "127.0.0.1:50051",
        *,
        credentials: Any = None,
        connect_timeout_s: float = 10.0,
        checkpoint_interval_s: float = 1.0,
    ) -> None:
        self._setup = v1.Setup()
        if setup is not None:
            self._setup.CopyFrom(setup)
        self.waiting_for_ephemerides = True
        self._address = address
        self._credentials = credentials
        self._connect_timeout_s = connect_timeout_s
        self._checkpoint_interval_s = checkpoint_interval_s
        self._time_s = 0.0  # The newest epoch's.
        self._checkpoint_s = -math.inf
        self._backlog: list[bytes] = []
        self._stream: _Stream | None = None

    def attend(self, packet: Any) -> Any:
        """Sends a v1.Packet, and returns its v1.Reply. Raises PacketError or StreamError."""
        request = v1.AttendRequest(packet=packet)
        if request.packet.HasField("time_ns"):
            self._time_s = request.packet.time_ns / 1e9
        wanted = request.packet.want_checkpoint
        if self._time_s - self._checkpoint_s >= self._checkpoint_interval_s or len(self._backlog) >= _LONGEST_BACKLOG:
            request.packet.want_checkpoint = True
        sent = request.SerializeToString()
        if len(sent) > _MAX_MESSAGE_BYTES:
            raise PacketError(
                "RESOURCE_EXHAUSTED", "packet", f"packet: {len(sent)} bytes are past the limit of {_MAX_MESSAGE_BYTES}"
            )

        response = self._retry(lambda: self._resumed().exchange(sent))
        if not response.HasField("reply"):
            code = next(code.name for code in grpc.StatusCode if code.value[0] == response.error.code)
            raise PacketError(code, response.error.field, response.error.message)
        if response.reply.epochs:
            self._time_s = response.reply.epochs[-1].time_ns / 1e9
        if response.reply.checkpoint:
            self._setup.checkpoint, self._checkpoint_s, self._backlog = response.reply.checkpoint, self._time_s, []
        else:
            for part in ("images", "keyframe", "landmarks"):
                request.packet.ClearField(part)
            self._backlog.append(request.SerializeToString())
        if not wanted:
            response.reply.ClearField("checkpoint")
        return response.reply

    def forward(self, receiver: bytes = b"", base: bytes = b"", *, end: bool = False) -> list[Any]:
        """Sends a receiver's bytes and its base's, cut anywhere. Returns a v1.Reply for each epoch that they complete.

        `end` says that the log ends here. `waiting_for_ephemerides` says why there may be no position yet.
        """
        packets = [
            v1.Packet(**{field: data[at : at + _MAX_RECEIVER_BYTES]})
            for field, data in (("base_bytes", base), ("receiver_bytes", receiver))
            for at in range(0, len(data), _MAX_RECEIVER_BYTES)
        ]
        epochs: list[Any] = []
        for packet in packets + ([v1.Packet(end_of_bytes=True)] if end else []):
            reply = self.attend(packet)
            epochs += reply.epochs
            self.waiting_for_ephemerides = reply.availability == v1.AVAILABILITY_WAITING_FOR_EPHEMERIDES
        return epochs

    def close(self) -> None:
        if self._stream is not None:
            self._stream.close()
        self._stream = None

    def __enter__(self) -> "Client":
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self.close()

    def _resumed(self) -> _Stream:
        if self._stream is None:
            if self._credentials is None:
                channel = grpc.insecure_channel(self._address, _CHANNEL_OPTIONS)
            else:
                channel = grpc.secure_channel(self._address, self._credentials, _CHANNEL_OPTIONS)
            self._stream = _Stream(channel, self._setup)
            for request in self._backlog:
                self._stream.exchange(request)
        return self._stream

    def _retry(self, attempt: Callable[[], Any]) -> Any:
        deadline, pause_s = math.inf, 0.0
        while True:
            try:
                return attempt()
            except BaseException as error:
                self.close()  # Also after an interrupt, when a reply may still be on its way.
                deadline = min(deadline, time.monotonic() + self._connect_timeout_s)
                if not isinstance(error, StreamError) or error.code not in _TRANSIENT or time.monotonic() > deadline:
                    raise
            time.sleep(pause_s)
            pause_s = min(pause_s + 0.05, 0.5)
