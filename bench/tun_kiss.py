"""Joins a TUN interface to a KISS pty, where tncattach is missing: PTY ADDRESS/LENGTH MTU."""

import fcntl
import os
import select
import signal
import struct
import subprocess
import sys
import tty

TUNSETIFF, IFF_TUN = 0x400454CA, 1
FEND, FESC = b"\xc0", b"\xdb"


def main(pty: str, address: str, mtu: str) -> None:
    """As with tncattach, each frame has the kernel's four bytes of packet information."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    tun, tnc = os.open("/dev/net/tun", os.O_RDWR), os.open(pty, os.O_RDWR | os.O_NOCTTY)
    tty.setraw(tnc)
    fcntl.ioctl(tun, TUNSETIFF, struct.pack("16sH22x", b"tnc0", IFF_TUN))
    for words in (f"link set tnc0 mtu {mtu} txqueuelen 10 up", f"address add {address} dev tnc0"):
        subprocess.run(["ip", *words.split()], check=True)
    unfinished = b""
    while True:
        for ready in select.select([tun, tnc], [], [])[0]:
            data = os.read(ready, 65536)
            if ready == tun:
                escaped = data.replace(FESC, b"\xdb\xdd").replace(FEND, b"\xdb\xdc")
                os.write(tnc, FEND + b"\0" + escaped + FEND)
                continue
            *frames, unfinished = (unfinished + data).split(FEND)
            for frame in filter(None, frames):
                os.write(tun, frame[1:].replace(b"\xdb\xdc", FEND).replace(b"\xdb\xdd", FESC))


if __name__ == "__main__":
    main(*sys.argv[1:])
