"""loratnc send-file: against the limit, against the kernel's TCP, and its memory."""

import functools
import json
import random
import tempfile
from pathlib import Path

from . import traffic, virtual
from .cases import Case, copying, run_all
from .model import Setup
from .network import Modem, Running, SpiModem
from .table import Table, verdict

SIZE = 100_000
LARGE_SIZE = 50_000_000
STRONG_DB = 110
ADAPTIVE = {"adaptive": True, "spreading_factor": 11}
MODEMS = {"wio-e5": Modem(), "9600": Modem(Setup(baud=9600)), "spi": SpiModem()}


def noise(size: int) -> bytes:
    return random.Random(26).randbytes(size)


def send(path: Path, modem: str, loss: float, seed: int) -> dict[str, float]:
    return virtual.run("file_figures", path, modem, "", STRONG_DB, loss, seed)


def speeds() -> Table:
    table = Table(["file", "share of the limit", "target", ""])
    rows = [("100 kB of random bytes", noise(SIZE), "wio-e5", 0.0, 0.88),
            (f"{len(traffic.english()) // 1000} kB of English text", traffic.english(), "wio-e5",
             0.0, 1.80),
            ("100 kB, 10% of packets lost", noise(SIZE), "wio-e5", 0.1, None),
            ("100 kB, 9600 baud", noise(SIZE), "9600", 0.0, None),
            ("100 kB, SX1262 on SPI", noise(SIZE), "spi", 0.0, None)]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "file")
        for title, data, modem, loss, target in rows:
            path.write_bytes(data)
            runs = virtual.each_seed(functools.partial(send, path, modem, loss))
            share = runs.higher_is_better("bytes_s") * (1 / MODEMS[modem].limit_bytes_s())
            table.add(title, f"{share:.1%}", f"{target:.0%}" if target else "",
                      verdict(share.median >= target) if target else "")
    return table


def memory() -> Table:
    table = Table(["peak heap of both stations", "100 kB", "50 MB", "ratio", "target", ""])
    with tempfile.TemporaryDirectory() as folder:
        path, figures = Path(folder, "file"), []
        for size in SIZE, LARGE_SIZE:
            path.write_bytes(noise(size))
            figures.append(send(path, "wio-e5", 0, 1))
            assert figures[-1]["bytes_s"] > 0, f"{size} bytes did not arrive"
    small, large = (each["heap_kb"] for each in figures)
    table.add("random bytes", f"{small} kB", f"{large} kB", f"{large / small:.2f}", "1.05",
              verdict(large <= 1.05 * small))
    return table


def send_file(net: Running, _control: str, data: bytes) -> traffic.Figures:
    sender, receiver = (node.station for node in net.nodes)
    receiver.config["ports"].append({"type": "files"})
    receiver.write_config()
    receiver.cli("reload")
    path = net.lab.folder / "file"
    path.write_bytes(data)
    output = sender.cli("send-file", "--json", "N0CALL-2", path, timeout=300).stdout
    return {"seconds": json.loads(output.splitlines()[-1])["seconds"], "finished": True}


def against_tcp() -> Table:
    table = Table(["adaptive, calling at SF11", "send-file", "TCP", "ratio", "target", ""])
    rows = [("100 kB of random bytes", noise(SIZE), False),
            ("English text", traffic.english(), True)]
    cases = [case.on(radio_keys=ADAPTIVE) for _, data, is_text in rows
             for case in (Case(functools.partial(send_file, data=data)),
                          copying(len(data), 300, text=is_text))]
    results = run_all(cases)
    for (title, data, _), ours, tcp in zip(rows, results[::2], results[1::2]):
        assert tcp["finished"], "TCP did not finish"
        ratio = tcp["seconds"] / ours["seconds"]
        table.add(title, *(f"{len(data) / each['seconds']:.0f} B/s" for each in (ours, tcp)),
                  f"{ratio:.2f}", "1.00", verdict(ratio >= 1))
    return table
