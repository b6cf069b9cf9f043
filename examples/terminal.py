"""A truck's terminal, made from the proto files alone: gets its route, and reports one position on it.

pip install nats-py grpcio-tools
python examples/terminal.py nats://127.0.0.1:4222 FLEET TRUCK LAT LON
"""

import asyncio
import sys
import tempfile
from importlib.resources import files
from pathlib import Path

import nats
from grpc_tools import protoc

PROTO = Path(__file__).parent.parent / "proto"


async def main(url: str, fleet: str, truck: str, lat: str, lon: str) -> None:
    from dynamix.v1.position_pb2 import Position
    from dynamix.v1.route_pb2 import Route

    broker = await nats.connect(url)
    # Subscribe first and then ask, and do both again after every reconnect.
    routes = await broker.subscribe(f"dynamix.{fleet}.route.{truck}")
    await broker.publish(f"dynamix.{fleet}.sync.{truck}", b"")
    route = Route.FromString((await routes.next_msg(timeout=10)).data)
    print(f"route {route.version}: {len(route.steps)} steps to depot {route.depot} ({route.cause})")
    for step in route.steps[:5]:
        print(f"  {'spray' if step.spray else 'drive'} {step.name or step.link}")
    for refill in route.refills:
        print(f"  refill at {refill.water_point} after step {refill.after_steps}, at {refill.time.ToJsonString()}")

    # The version tells the worker whether to send the route again.
    position = Position(lat=float(lat), lon=float(lon), spraying=False, route_version=route.version)
    position.time.GetCurrentTime()
    await broker.jetstream().publish(f"dynamix.{fleet}.gps.{truck}", position.SerializeToString())
    await broker.close()


if __name__ == "__main__":
    if len(sys.argv) != 6:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as generated:
        includes = [f"-I{PROTO}", f"-I{files('grpc_tools') / '_proto'}"]
        protoc.main(["protoc", *includes, f"--python_out={generated}", *map(str, PROTO.rglob("*.proto"))])
        sys.path.insert(0, generated)
        asyncio.run(main(*sys.argv[1:]))
