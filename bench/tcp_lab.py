"""Subscribers who download over real Linux TCP, in three network namespaces.

The server shapes each subscriber to its plan with htb, and a router sends all of them through one tbf link. A control
download has a path of its own, and shows when the machine is too busy to keep the rates.
"""

import fcntl
import os
import queue
import random
import socket
import struct
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from namespaces import enter, named, namespaces, run

SERVER, ROUTER, CLIENT = named("server"), named("router"), named("client")
SHARED_ADDRESS, CONTROL_ADDRESS, PORT = "192.0.2.2", "203.0.113.2", 5001
# Rates are of the payload, so the shapers are set higher by the headers.
FRAME, PAYLOAD = 1514, 1448
# A bucket of one frame would lose tokens whenever the kernel's timer is late.
BUCKET = 4 * FRAME
BUFFER_SECONDS = 0.02
CONTROL_MEGABITS = 10
# Longer than any run, for downloads that end by the clock.
ENDLESS = 1 << 50
TEST_PAUSE = 4.0
REQUEST = struct.Struct("!IQ")
CHUNK = 1 << 16
FIRST_CLASS = 0x10001
TUNSETIFF, TUN_WITH_NO_HEADER = 0x400454CA, 0x1001


@dataclass(frozen=True)
class Plan:
    """Rates are in Mbit/s, and a burst is the seconds that a download takes at the plan's rate."""

    count: int
    peak: float
    mean: float
    burst: float


@dataclass(frozen=True)
class SetUp:
    capacity: float
    plans: tuple[Plan, ...]
    congestion_control: str = "cubic"
    pareto_shape: float | None = None
    # With this, the first subscriber only runs speed tests of so many seconds.
    test: float | None = None
    round_trip: float = 0.0


# The plan's place or -1 for a test, the start, the end, and the bytes.
Download = tuple[int, float, float, int]


def in_background(work: Callable[..., None], *arguments: object) -> threading.Thread:
    thread = threading.Thread(target=work, args=arguments, daemon=True)
    thread.start()
    return thread


def on_the_line(megabits: float) -> str:
    return f"{round(megabits * 1e6 * FRAME / PAYLOAD)}bit"


def connect(one: str, other: str, device: str, network: str) -> None:
    run(f"ip -n {one} link add {device} type veth peer name {device} netns {other}")
    for name, host in [(one, 2), (other, 1)]:
        run(f"ip -n {name} address add {network}.{host}/24 dev {device}")
        run(f"ip -n {name} link set {device} gso_max_segs 1 up")


def shape(device: str, plans: list[float]) -> None:
    run(f"tc -n {SERVER} qdisc add dev {device} root handle 1: htb")
    for number, megabits in enumerate(plans, 1):
        rate = f"rate {on_the_line(megabits)} burst {BUCKET} cburst {BUCKET} quantum {FRAME}"
        run(f"tc -n {SERVER} class add dev {device} parent 1: classid 1:{number:x} htb {rate}")


def limit(router: str, device: str, capacity: float) -> None:
    """Makes a namespace forward, and send out of this device through one tbf link."""
    link = f"rate {on_the_line(capacity)} burst {2 * BUCKET} limit {capacity * BUFFER_SECONDS / 8e-6:.0f}"
    run(f"ip netns exec {router} sysctl -q net.ipv4.ip_forward=1")
    run(f"tc -n {router} qdisc add dev {device} root tbf {link}")


def shape_subscribers(set_up: SetUp) -> None:
    """Joins the server to the router and to the control, and limits each subscriber to its plan."""
    connect(SERVER, ROUTER, "core", "192.0.2")
    connect(SERVER, CLIENT, "control", "203.0.113")
    run(f"ip netns exec {SERVER} sysctl -q net.ipv4.tcp_no_metrics_save=1")
    shape("core", [plan.peak for plan in set_up.plans for _ in range(plan.count)])
    shape("control", [CONTROL_MEGABITS])


def build_network(set_up: SetUp) -> None:
    shape_subscribers(set_up)
    connect(CLIENT, ROUTER, "access", "198.51.100")
    run(f"ip -n {SERVER} route add 198.51.100.0/24 via 192.0.2.1")
    run(f"ip -n {CLIENT} route add 192.0.2.0/24 via 198.51.100.1")
    limit(ROUTER, "access", set_up.capacity)


def tunnel_end(name: str) -> int:
    enter(name)
    end = os.open("/dev/net/tun", os.O_RDWR)
    fcntl.ioctl(end, TUNSETIFF, struct.pack("16sH", b"delayed", TUN_WITH_NO_HEADER))
    run(f"ip -n {name} link set delayed up")
    run(f"ip netns exec {name} sysctl -q net.ipv4.conf.all.rp_filter=0 net.ipv4.conf.delayed.rp_filter=0")
    return end


def delay_the_way_back(seconds: float) -> None:
    """Holds the client's packets in this process, as not every kernel has netem."""
    way_out, way_in = tunnel_end(SERVER), tunnel_end(CLIENT)
    run(f"ip -n {CLIENT} route add {SHARED_ADDRESS}/32 dev delayed src 198.51.100.2")
    held: queue.SimpleQueue[tuple[float, bytes]] = queue.SimpleQueue()

    def take() -> None:
        while packet := os.read(way_in, FRAME):
            held.put((time.monotonic() + seconds, packet))

    def give() -> None:
        for due, packet in iter(held.get, None):
            if (left := due - time.monotonic()) > 0:
                time.sleep(left)
            os.write(way_out, packet)

    in_background(take)
    in_background(give)


def send(connection: socket.socket) -> None:
    with connection:
        try:
            subscriber, left = REQUEST.unpack(connection.recv(REQUEST.size, socket.MSG_WAITALL))
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_PRIORITY, FIRST_CLASS + subscriber)
            zeros = memoryview(bytes(CHUNK))
            while left > 0:
                left -= connection.send(zeros[: min(left, CHUNK)])
        except (ConnectionError, struct.error):
            return


def serve(congestion_control: str) -> None:
    enter(SERVER)
    listener = socket.create_server(("", PORT), backlog=1024)
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_CONGESTION, congestion_control.encode())
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def accept() -> None:
        while True:
            in_background(send, listener.accept()[0])

    in_background(accept)


def receive(connection: socket.socket, volume: int, until: float) -> int:
    received, scratch = 0, bytearray(CHUNK)
    while received < volume and time.monotonic() < until:
        received += connection.recv_into(scratch, min(volume - received, CHUNK), socket.MSG_WAITALL)
    return received


def subscribe(set_up: SetUp, number: int, place: int, end: float, log: list[Download]) -> None:
    """Thinks and downloads in turn. Each download has a new connection, which is opened before its time starts."""
    plan, draws, shape = set_up.plans[place], random.Random(number), set_up.pareto_shape
    test = set_up.test if number == 0 else None
    while time.monotonic() < end:
        pause = TEST_PAUSE if test else draws.expovariate(plan.mean / (plan.peak - plan.mean) / plan.burst)
        size = draws.paretovariate(shape) * (shape - 1) / shape if shape else draws.expovariate(1)
        volume = ENDLESS if test else max(1, round(size * plan.burst * plan.peak / 8e-6))
        due = time.monotonic() + pause
        with socket.create_connection((SHARED_ADDRESS, PORT)) as connection:
            time.sleep(max(0, min(due, end) - time.monotonic()))
            start = time.monotonic()
            connection.sendall(REQUEST.pack(number, volume))
            received = receive(connection, volume, min(start + test, end) if test else end)
            log.append((-1 if test else place, start, time.monotonic(), received))


def control(end: float) -> list[Download]:
    """The control download, second by second."""
    with socket.create_connection((CONTROL_ADDRESS, PORT)) as connection:
        connection.sendall(REQUEST.pack(0, ENDLESS))
        stretches, start = [], time.monotonic()
        while start < end:
            received = receive(connection, ENDLESS, start + 1)
            stretches.append((0, start, start := time.monotonic(), received))
    return stretches


def measure(set_up: SetUp, seconds: float) -> dict[str, list[Download]]:
    """Once in a process, as its threads stay in the namespaces."""
    with namespaces(SERVER, ROUTER, CLIENT):
        build_network(set_up)
        if set_up.round_trip:
            delay_the_way_back(set_up.round_trip)
        serve(set_up.congestion_control)
        enter(CLIENT)
        log: list[Download] = []
        end, places = time.monotonic() + seconds, [i for i, plan in enumerate(set_up.plans) for _ in range(plan.count)]
        subscribers = [in_background(subscribe, set_up, *subscriber, end, log) for subscriber in enumerate(places)]
        stretches = control(end)
        for subscriber in subscribers:
            subscriber.join(timeout=1)
        return {"downloads": list(log), "control": stretches}
