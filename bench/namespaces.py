"""Network namespaces that a benchmark makes for itself, and removes again."""

import ctypes
import os
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager

CLONE_NEWNET = 0x40000000


def run(command: str) -> str:
    return subprocess.run(command.split(), capture_output=True, text=True, check=True).stdout


def named(role: str) -> str:
    return f"statmux-{os.getpid()}-{role}"


@contextmanager
def namespaces(*names: str) -> Iterator[None]:
    try:
        for name in names:
            run(f"ip netns add {name}")
            run(f"ip netns exec {name} sysctl -qe net.ipv6.conf.default.disable_ipv6=1")
        yield
    finally:
        for name in names:
            subprocess.run(["ip", "netns", "delete", name], capture_output=True, check=False)


def enter(name: str) -> None:
    """Moves this thread into a namespace, with the sockets and threads that it goes on to make."""
    with open(f"/run/netns/{name}") as namespace:
        if ctypes.CDLL(None, use_errno=True).setns(namespace.fileno(), CLONE_NEWNET) != 0:
            raise OSError(ctypes.get_errno(), f"cannot enter {name}")
