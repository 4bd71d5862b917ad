"""Frames cross between two stations while faults strike and clients come and go.

`make soak` runs this at full length.
"""

import itertools
import os
import random
import socket
import struct
import time
from concurrent.futures import ThreadPoolExecutor

from harness import KissClient, kiss_frame, wait_until

FRAMES = int(os.environ.get("SOAK_FRAMES", 2000))
SEED = int(os.environ.get("SOAK_SEED", 1))
FRAMES_PER_FAULT = 250
SENDERS = 3
PATIENCE_S = 120
MEMORY_SLACK_KB = 128
LABEL = struct.Struct(">IH")  # the sender's visit, and the frame's place in it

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


def plan_visits(chance):
    left = FRAMES
    for visit in itertools.count():
        count = min(left, chance.randint(1, 100))
        yield visit, count, chance.choice(["tcp", "tcp", "pty"])
        left -= count
        if left == 0:
            return


class Soak:
    def __init__(self, lab):
        self.chance = random.Random(SEED)
        self.sim = lab.simulator("a:wio-e5:230400", "b:wio-e5:230400", speed=1000, seed=SEED,
                                 keep={"tx", "tx_done", "rx"})
        self.sender, self.receiver = self.stations = [
            lab.station(module, baud=230400, probe_interval=0.2, max_frame_age=1)
            for module in self.sim.modules.values()]
        self.listener = self.receiver.kiss()
        self.on_air, self.delivered = Ledger(), Ledger()
        self.faults = self.heard = 0
        self._sending = None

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

    def collect(self):
        for event in self.sim.events.drain():
            if event["event"] == "tx":
                self._sending = bytes.fromhex(event["hex"])
            elif event["event"] == "rx":
                self.heard += 1
            elif event["whole"]:
                self.on_air.enter(self._sending)
        while self.listener.has_input():
            self.delivered.enter(self.listener.receive())

    def strike(self):
        module = self.sim[self.chance.choice("aab")]
        fault = self.chance.choice(FAULTS)
        module.fault("heal")
        module.fault(*fault)
        if cure := {"unplug": "plug", "hang": "heal"}.get(fault[0]):
            time.sleep(self.chance.uniform(0, 1))
            module.fault(cure)
        self.faults += 1

    def run_until(self, frames_on_air):
        """Returns early, with False, once the sender has accounted for every frame."""
        progress, progress_s = None, time.monotonic()
        while self.on_air.frames < frames_on_air:
            before = self.on_air.frames
            time.sleep(0.02)
            self.collect()
            if self.on_air.frames == before:
                accounted = self.accounted()
                if accounted >= FRAMES:
                    return False
                if accounted != progress:
                    progress, progress_s = accounted, time.monotonic()
                assert time.monotonic() < progress_s + PATIENCE_S, f"stuck at {accounted} frames"
                time.sleep(0.1)
        return True

    def drops(self):
        drops = self.sender.radio_status()["drops"]
        return {reason: n for reason, n in drops.items() if n and reason != "serial_damage"}

    def accounted(self):
        return sum(self.drops().values()) + self.sender.radio_status()["counters"]["sent"]

    def descriptors(self):
        return [station.descriptors() for station in self.stations]

    def private_kb(self):
        return [station.private_kb() for station in self.stations]


def test_every_frame_is_sent_or_counted_and_nothing_leaks(lab):
    soak = Soak(lab)
    descriptors, warm_kb, started_s = soak.descriptors(), None, time.monotonic()
    tcp, pty = ThreadPoolExecutor(SENDERS), ThreadPoolExecutor(1)
    for pool in (tcp, pty):
        lab.callback(pool.shutdown, wait=False, cancel_futures=True)
    visits = [(pty if by == "pty" else tcp).submit(soak.visit, visit, count, by)
              for visit, count, by in plan_visits(soak.chance)]
    while soak.run_until(soak.on_air.frames + FRAMES_PER_FAULT):
        if warm_kb is None and soak.on_air.frames > FRAMES / 5:
            warm_kb = soak.private_kb()
        soak.strike()
    for visit in visits:
        visit.result()

    for module, station in zip(soak.sim.modules.values(), soak.stations):
        module.fault("heal")
        module.wait_listening()
        station.wait_radio(lambda radio: radio["state"] == "up")

    def all_delivered():
        soak.collect()
        received = soak.receiver.radio_status()["counters"]["received"]
        return soak.delivered.frames + soak.delivered.repeats == received
    wait_until(all_delivered, "the listener to get all that was received")
    sent, drops = soak.sender.radio_status()["counters"]["sent"], soak.drops()
    passed_on = soak.delivered.frames + soak.delivered.repeats
    damaged = soak.receiver.radio_status()["drops"]["serial_damage"]
    print(f"\n{FRAMES} frames, {len(visits)} sending clients, {soak.faults} faults, "
          f"{time.monotonic() - started_s:.0f} s: {sent} sent, dropped {drops}; "
          f"{soak.on_air.frames} on the air and {soak.on_air.repeats} repeats; "
          f"{soak.heard} heard, {passed_on} passed on, {damaged} counted as damaged; "
          f"descriptors {descriptors} -> {soak.descriptors()}; "
          f"private kB {warm_kb} -> {soak.private_kb()}")

    assert sent + sum(drops.values()) == FRAMES
    assert set(drops) <= {"expired", "modem_failed"}
    assert soak.on_air.frames >= sent, "a frame was counted as sent, but was never on the air"
    assert soak.on_air.repeats <= 2 * soak.faults
    # A fault can take what was still on the serial line, or unread, before the daemon sees it.
    assert passed_on + damaged >= 0.9 * soak.heard > 0
    wait_until(lambda: soak.descriptors() == descriptors, f"{descriptors} descriptors")
    if not soak.sender.is_sanitized():
        assert all(kb <= warm + MEMORY_SLACK_KB for kb, warm in zip(soak.private_kb(), warm_kb))
