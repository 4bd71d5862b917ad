"""Hosts with a network stack of their own, and no way out but the interfaces that a test adds."""

import contextlib
import ctypes
import os
import socket
import unittest

CLONE_NEWNET = 0x40000000
LIBC = ctypes.CDLL(None, use_errno=True)


def _checked(result):
    if result != 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


@contextlib.contextmanager
def _returning():
    """A namespace belongs to the calling thread, so other threads never notice a visit."""
    with open("/proc/thread-self/ns/net", "rb") as home:
        try:
            yield
        finally:
            if not os.path.samestat(os.fstat(home.fileno()), os.stat(home.name)):
                _checked(LIBC.setns(home.fileno(), CLONE_NEWNET))


class Host:
    """A new network namespace. It goes with the lab."""

    def __init__(self, lab):
        self.lab = lab
        lab.need("ip", "iproute2", keeps_time=False)
        if not os.access("/dev/net/tun", os.R_OK | os.W_OK):
            raise unittest.SkipTest("/dev/net/tun cannot be opened here")
        with _returning():
            if LIBC.unshare(CLONE_NEWNET) != 0:
                raise unittest.SkipTest("network namespaces need root")
            self._namespace = lab.enter_context(open("/proc/thread-self/ns/net", "rb"))
        self.ip("link set lo up")

    @contextlib.contextmanager
    def entered(self):
        """Sockets and programs that this thread starts meanwhile belong to the host."""
        with _returning():
            _checked(LIBC.setns(self._namespace.fileno(), CLONE_NEWNET))
            yield

    def run(self, *command, **options):
        with self.entered():
            return self.lab.run(*command, **options)

    def spawn(self, *command, **options):
        with self.entered():
            return self.lab.spawn(*command, **options)

    def ip(self, words):
        return self.run("ip", *words.split()).stdout

    def sysctl(self, name, value):
        with self.entered(), open("/proc/sys/" + name.replace(".", "/"), "w") as file:
            file.write(str(value))

    def socket(self, address, kind=socket.SOCK_STREAM):
        """One of the family that `address` has."""
        with self.entered():
            family = socket.AF_INET6 if ":" in address else socket.AF_INET
            return self.lab.enter_context(socket.socket(family, kind))

    def cable_to(self, other, name):
        """A veth pair, called `name` at both ends."""
        theirs = f"/proc/{os.getpid()}/fd/{other._namespace.fileno()}"
        self.ip(f"link add {name} type veth peer name {name} netns {theirs}")
        for host in self, other:
            host.ip(f"link set {name} up")
