"""Times a frame's round trip through a proxy on loopback that delays each way by 25 ms. It needs the Python client."""

import asyncio
import statistics
import subprocess
import time
from pathlib import Path

import ila
import numpy as np
from ila import v1

ONE_WAY_S = 0.025
ILA = Path(__file__).resolve().parents[1] / "build/bin/ila"


async def delay(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    loop = asyncio.get_running_loop()
    while data := await reader.read(1 << 20):
        loop.call_later(ONE_WAY_S, writer.write, data)
    loop.call_later(2 * ONE_WAY_S, writer.close)


def trip_ms(address: str) -> float:
    """A black frame of KITTI's size, which costs the server little. The first few open the window."""
    camera = v1.Camera(width_px=1226, height_px=370, fx_px=707, fy_px=707, cx_px=600, cy_px=180)
    frame = ila.image(np.zeros((370, 1226), np.uint8))
    taken_s = []
    with ila.Client(v1.Setup(cameras=[camera]), address) as client:
        for step in range(40):
            start = time.perf_counter()
            client.attend(v1.Packet(time_ns=step * 10**8, images=[frame]))
            taken_s.append(time.perf_counter() - start)
    return 1000 * statistics.median(taken_s[10:])


async def through_proxy(host: str, port: str) -> float:
    async def link(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        far_reader, far_writer = await asyncio.open_connection(host, port)
        await asyncio.gather(delay(reader, far_writer), delay(far_reader, writer), return_exceptions=True)

    async with await asyncio.start_server(link, "127.0.0.1", 0) as proxy:
        taken_ms = await asyncio.to_thread(trip_ms, f"127.0.0.1:{proxy.sockets[0].getsockname()[1]}")
        await asyncio.sleep(8 * ONE_WAY_S)  # For the links to close.
        return taken_ms


def main() -> None:
    command = [str(ILA), "serve", "--listen", "127.0.0.1:0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            assert server.stdout is not None
            address = server.stdout.readline().split()[2]
            near_ms, far_ms = trip_ms(address), asyncio.run(through_proxy(*address.split(":")))
        finally:
            server.terminate()
    trips = (far_ms - near_ms) / (2000 * ONE_WAY_S)
    print(
        f"A frame over a link of 50 ms takes {far_ms:.0f} ms, and {near_ms:.0f} ms without it: {trips:.1f} round trips."
    )


if __name__ == "__main__":
    main()
