"""Frames cross between two stations while faults strike and clients come and go.

`make soak` runs this at full length.
"""

import itertools
import os
import random
import re
import socket
import struct
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from harness import KissClient, kiss_frame, wait_until

FRAMES = int(os.environ.get("SOAK_FRAMES", 800))
SEED = int(os.environ.get("SOAK_SEED", 1))
FRAMES_PER_FAULT = 100
CALM_SHARE = 0.4  # of those, which cross before the fault strikes
SENDERS = 3
PATIENCE_S = 600
MEMORY_SLACK_KB = 128
LABEL = struct.Struct(">IH")  # the sender's visit, and the frame's place in it
LENGTH_LINE = re.compile(r"\+TEST: ?LEN: ?\d+, ?RSSI: ?-?\d+, ?SNR: ?-?\d+")
PACKET_LINE = re.compile(r'\+TEST: RX "?((?:[0-9A-F]{2} ?)+)"?$')
TRACED_INPUT = re.compile(r"b: +[\d.]+ < (.*)")

FAULTS = [
    ["unplug"], ["hang"], ["reset"], ["sleep"], ["baud", 115200], ["baud", 230400], ["loose"],
    ["brownout"], ["brownout", 3], ["refuse"], ["refuse", 4], ["ignore"],
    ["lose-line"], ["lose-line", 1, "TX DONE"], ["cut-line", 3], ["stretch-line", 3],
    ["noise", 300], ["noise", 30, "module"],
]


def frame_of(visit, place):
    chance = random.Random(f"{SEED} {visit} {place}")
    return LABEL.pack(visit, place) + chance.randbytes(chance.randint(0, 253 - LABEL.size))


class Ledger:
    """Checks that frames are intact and in order. A retry may repeat the latest one."""

    def __init__(self):
        self.frames = self.repeats = 0
        self._latest = None
        self._places = {}

    def enter(self, frame):
        visit, place = LABEL.unpack_from(frame)
        assert frame == frame_of(visit, place), f"corrupted: {frame.hex()}"
        if frame == self._latest:
            self.repeats += 1
            return
        assert place > self._places.get(visit, -1), f"frame {place} of visit {visit} came late"
        self._latest, self._places[visit] = frame, place
        self.frames += 1


def label_in(line):
    """Of the frame in a packet line, or None unless that is whole."""
    found = PACKET_LINE.search(line)
    frame = bytes.fromhex(found[1]) if found else b""
    is_whole = len(frame) >= LABEL.size and frame == frame_of(*LABEL.unpack_from(frame))
    return frame[:LABEL.size] if is_whole else None


class Reception:
    """Follows each whole packet line from the module, through the daemon's trace, to a client."""

    def __init__(self):
        self.written = [[]]  # for each stretch in which the daemon had the module listening
        self.read = []  # a label, and whether its length came just before it
        self.delivered = []
        self._is_attached = True
        self._previous = ""

    def take_event(self, event):
        if event["event"] in ("opened", "closed") and self._is_attached:
            self.written.append([])
            self._is_attached = False
        elif event["event"] == "listening":
            self._is_attached = True
        elif event["event"] == "line" and self._is_attached and (label := label_in(event["text"])):
            self.written[-1].append(label)

    def take_log(self, line):
        if traced := TRACED_INPUT.match(line):
            if label := label_in(traced[1]):
                self.read.append((label, bool(LENGTH_LINE.fullmatch(self._previous))))
            self._previous = traced[1]

    def check_none_skipped(self):
        """A port that closes or is unplugged takes its unread end along, but no more than that."""
        read = {label for label, _ in self.read}
        for stretch in self.written:
            unread = list(itertools.dropwhile(read.__contains__, stretch))
            assert read.isdisjoint(unread), f"the daemon skipped {unread[0].hex()}"
        assert not unread, "the daemon did not read to the end"

    def undelivered(self):
        """How many were read and not delivered. Only a line that lost its length may be."""
        position = 0
        for label, has_length in self.read:
            is_delivered = self.delivered[position:position + 1] == [label]
            assert is_delivered or not has_length, f"{label.hex()} was read whole, and vanished"
            position += is_delivered
        assert position == len(self.delivered), "a frame was delivered that was never read"
        return len(self.read) - position


class Soak:
    def __init__(self, lab):
        self.chance = random.Random(SEED)
        self.sim = lab.simulator(
            "a:wio-e5:230400", "b:wio-e5:230400", seed=SEED,
            keep={"tx", "tx_done", "rx", "line", "opened", "closed", "listening"})
        # The limits are short so that faults are found, and frames expire, within the test.
        self.sender, self.receiver = self.stations = [
            lab.station(module, baud=230400, probe_interval=2, max_frame_age=20, start=False)
            for module in self.sim.modules.values()]
        self.sender.start()
        self.receiver.start(arguments=["--verbose"])
        self.listener = self.receiver.kiss()
        self.on_air, self.delivered, self.reception = Ledger(), Ledger(), Reception()
        self.offered = self.faults = self.heard = 0
        self.visits = []
        self._sending = None
        self._pools = {"tcp": ThreadPoolExecutor(SENDERS), "pty": ThreadPoolExecutor(1)}
        for pool in self._pools.values():
            lab.callback(pool.shutdown, wait=False, cancel_futures=True)

    def visit(self, visit, count, by):
        """A client that writes its frames, and over TCP waits until they have all been read."""
        client = KissClient(self.sender.kiss_pty if by == "pty" else self.sender.kiss_port)
        lurker = KissClient(self.receiver.kiss_port)
        client.write(b"".join(kiss_frame(frame_of(visit, i)) for i in range(count)), PATIENCE_S)
        if client.socket:
            client.socket.shutdown(socket.SHUT_WR)
            client.wait_closed(PATIENCE_S)
        client.close()
        lurker.close()

    def offer(self, frames):
        self.offered += frames
        while frames > 0:
            count = min(frames, self.chance.randint(1, 100))
            by = self.chance.choice(["tcp", "tcp", "pty"])
            self.visits.append(self._pools[by].submit(self.visit, len(self.visits), count, by))
            frames -= count

    def collect(self):
        for event in self.sim.events.drain():
            if event["event"] == "tx":
                self._sending = bytes.fromhex(event["hex"])
            elif event["event"] == "tx_done" and event["whole"]:
                self.on_air.enter(self._sending)
            elif event["module"] == "b":
                self.heard += event["event"] == "rx"
                self.reception.take_event(event)
        for line in self.receiver.log.drain():
            self.reception.take_log(line)
        while self.listener.has_input():
            frame = self.listener.receive()
            self.delivered.enter(frame)
            self.reception.delivered.append(frame[:LABEL.size])

    def strike(self):
        module = self.sim[self.chance.choice("ab")]
        fault = self.chance.choice(FAULTS)
        module.fault(*fault)
        if cure := {"unplug": "plug", "hang": "heal"}.get(fault[0]):
            time.sleep(self.chance.uniform(0, 30))
            module.fault(cure)
        self.faults += 1

    def run(self, frames_on_air=float("inf")):
        """Until so many have been on the air, or the sender has accounted for every frame."""
        deadline = time.monotonic() + PATIENCE_S
        while self.on_air.frames < frames_on_air:
            before = self.on_air.frames
            time.sleep(1)
            self.collect()
            if self.on_air.frames == before:
                if self.accounted() >= self.offered:
                    return
                assert time.monotonic() < deadline, f"stuck at {self.accounted()} frames"

    def recover(self):
        for module, station in zip(self.sim.modules.values(), self.stations):
            module.fault("heal")
            module.wait_listening()
            station.wait_radio(lambda radio: radio["state"] == "up")

    def round(self):
        frames = min(FRAMES_PER_FAULT, FRAMES - self.offered)
        self.offer(frames)
        self.run(self.on_air.frames + CALM_SHARE * frames)
        self.strike()
        self.run()
        self.recover()

    def finish(self):
        """A last frame crosses, and pushes everything else through ahead of it."""
        wait_until(lambda: all(visit.done() for visit in self.visits), "the clients")
        for visit in self.visits:
            visit.result()
        last = LABEL.pack(len(self.visits), 0)
        self.offer(1)

        def has_crossed():
            self.sim.command()
            self.collect()
            reception = self.reception
            return reception.delivered[-1:] == [last] and last in dict(reception.read[-1:])
        wait_until(has_crossed, "the last frame")
        self.run()

    def drops(self):
        drops = self.sender.radio_status()["drops"]
        return {reason: n for reason, n in drops.items() if n and reason != "serial_damage"}

    def accounted(self):
        radio = self.sender.radio_status()
        drops = radio["drops"]
        return radio["counters"]["sent"] + sum(drops.values()) - drops["serial_damage"]

    def descriptors(self):
        return [station.descriptors() for station in self.stations]

    def private_kb(self):
        return [station.private_kb() for station in self.stations]


@pytest.mark.slow
def test_every_frame_and_packet_line_is_delivered_or_counted_and_nothing_leaks(lab):
    soak = Soak(lab)
    descriptors, warm_kb, started_s = soak.descriptors(), None, time.monotonic()
    while soak.offered < FRAMES:
        soak.round()
        if warm_kb is None and soak.offered > FRAMES / 5:
            warm_kb = soak.private_kb()
    soak.finish()

    sent, drops = soak.sender.radio_status()["counters"]["sent"], soak.drops()
    receiver, reception = soak.receiver.radio_status(), soak.reception
    delivered, damaged = len(reception.delivered), receiver["drops"]["serial_damage"]
    print(f"\n{soak.offered} frames, {len(soak.visits)} sending clients, {soak.faults} faults, "
          f"{time.monotonic() - started_s:.0f} s: {sent} sent, dropped {drops}; "
          f"{soak.on_air.frames} on the air and {soak.on_air.repeats} repeats; "
          f"{soak.heard} heard, {len(reception.read)} whole lines, {delivered} delivered, "
          f"{damaged} counted as damaged; descriptors {descriptors} -> {soak.descriptors()}; "
          f"private kB {warm_kb} -> {soak.private_kb()}")

    assert sent + sum(drops.values()) == soak.offered
    assert set(drops) <= {"expired", "modem_failed"}
    assert soak.on_air.frames >= sent, "a frame was counted as sent, but was never on the air"
    assert soak.on_air.repeats <= 2 * soak.faults

    reception.check_none_skipped()
    assert delivered == receiver["counters"]["received"]
    # The rest of what was counted are lines that were not whole.
    assert reception.undelivered() <= damaged <= soak.heard - delivered
    assert soak.delivered.frames >= CALM_SHARE * FRAMES, "too little was heard to prove anything"

    wait_until(lambda: soak.descriptors() == descriptors, f"{descriptors} descriptors")
    if not soak.sender.is_sanitized():
        assert all(kb <= warm + MEMORY_SLACK_KB for kb, warm in zip(soak.private_kb(), warm_kb))
