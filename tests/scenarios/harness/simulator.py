"""loratnc-sim and its modules. Commands and events are those of loratnc-sim(1)."""

import json
import os
import threading

from .clock import TIMEOUT_S, clock, with_preload
from .feed import Feed, wait_until
from .process import Process

USUAL_BOARDS = {"sx126x": "meshadv-mini", "sx127x": "adafruit-rfm9x"}


def spi_environment(modules):
    """What gives a program those of the modules that are on the SPI bus."""
    sockets = ":".join(str(module.device) for module in modules if module.board)
    asan = {"ASAN_OPTIONS": os.environ.get("ASAN_OPTIONS", "")}
    return with_preload({**asan, "LORATNC_SIM": sockets}, "loratnc-sim-spi.so") if sockets else {}


def _pairs(values):
    return [f"{key}={int(v) if isinstance(v, bool) else v}" for key, v in values.items()]


def _matcher(event, fields):
    """A field matches an equal value, or a function that accepts it."""
    def matches(item):
        return item["event"] == event and all(
            key in item and (wanted(item[key]) if callable(wanted) else item[key] == wanted)
            for key, wanted in fields.items())
    return matches


class Simulator(Process):
    is_chatty = True

    def __init__(self, program, folder, modules, keep=None, **options):
        """`keep` names the only events to remember. Options are the program's own."""
        self.events = Feed("the simulator's events")
        self.modules = {spec.split(":")[0]: Module(self, folder, spec) for spec in modules}
        self._keep = keep
        self._one_command = threading.Lock()
        flags = [f"--{key.replace('_', '-')}" + ("" if value is True else f"={value}")
                 for key, value in options.items() if value is not False and value is not None]
        super().__init__("loratnc-sim",
                         [program, "--directory", folder, "--events=-", *flags, *modules])

    def _take(self, line):
        if not line.startswith("{"):
            return super()._take(line)
        event = json.loads(line)
        if event["event"] in ("listening", "deaf"):
            self[event["module"]].rf = event.get("rf")
        if self._keep is None or event["event"] in self._keep:
            self.events.append(event)

    def _end(self):
        self.events.end()
        super()._end()

    def __getitem__(self, name):
        return self.modules[name]

    def command(self, *words):
        """Returns once the simulator has obeyed, and every earlier event has been read."""
        line = " ".join(map(str, words))
        with self._one_command:
            since = self.log.mark()
            self.write_line(line)
            answer = self.wait_log("^(ok$|error: )", since=since)
        assert answer == "ok", f"{line[:80]}: {answer}"

    def topology(self, *chains):
        self.command("topology", *chains)

    def path(self, sender, receiver, **values):
        self.command("path", sender, receiver, *_pairs(values))

    def mark(self):
        """The present, to pass as `since` when asking for events."""
        self.command()
        return self.events.mark()

    def find(self, event, since=0, **fields):
        """The matching events up to this moment."""
        until = self.mark()
        return list(filter(_matcher(event, fields), self.events.items[since:until]))

    def wait(self, event, count=1, since=0, timeout=TIMEOUT_S, **fields):
        """The first `count` matching events."""
        return self.events.wait(_matcher(event, fields), f"{event} {fields}", count, since, timeout)

    def tail(self, count=60):
        def show(event):
            details = {k: v for k, v in event.items() if k not in ("time_s", "module", "event")}
            return f"{event['time_s']:.4f} {event['module']} {event['event']} {details}"[:220]
        return "\n".join([*self.lines("^(?!ok$)")[-count:], *map(show, self.events.items[-count:])])


class Module:
    def __init__(self, simulator, folder, spec):
        self.simulator = simulator
        self.name, self.type = (spec.split(":") + ["wio-e5"])[:2]
        self.board = None  # unless it is on the SPI bus
        if self.type in USUAL_BOARDS:
            self.board = (spec.split(":") + [USUAL_BOARDS[self.type]])[2]
        self.device = folder / self.name
        self.rf = None  # what it is listening with, if it is

    def fault(self, name, *arguments):
        self.simulator.command(name, self.name, *arguments)

    def find(self, event, since=0, **fields):
        return self.simulator.find(event, since, module=self.name, **fields)

    def wait(self, event, count=1, since=0, timeout=TIMEOUT_S, **fields):
        return self.simulator.wait(event, count, since, timeout, module=self.name, **fields)

    def commands(self, since=0):
        """What the host has told it so far: text, or hex for a kiss-modem."""
        return [event.get("text", event.get("hex")) for event in self.find("command", since)]

    def sent(self, since=0, within_s=10):
        """The packets that it has put on the air.

        Virtual time first runs on, or a packet that should not go could still be on its way.
        """
        if clock.is_virtual:
            clock.sleep(within_s)
        return [bytes.fromhex(event["hex"]) for event in self.find("tx", since)]

    def wait_sent(self, count=1, since=0, timeout=TIMEOUT_S):
        """The first `count` packets, once the last of them has left the air."""
        events = self.wait("tx", count, since, timeout)
        self.wait("tx_done", since=since, id=events[-1]["id"])
        return [bytes.fromhex(event["hex"]) for event in events]

    def wait_listening(self, **rf):
        """Waits until it listens, with these settings if any. Returns all its settings."""
        def listening():
            self.simulator.command()
            now = self.rf
            return now if now and rf.items() <= now.items() else None
        return wait_until(listening, f"{self.name} to listen {rf or ''}")

    def inject(self, packet, wait=True, **values):
        """Puts a packet on the air with the settings that this module listens with.

        Unless `wait` is false, first waits until it listens, and returns whether it received.
        If its serial line is still too busy with earlier ones, the packet comes again.
        """
        if wait:
            self.wait_listening()
        since = self.simulator.mark()
        self.fault("inject", packet.hex(), *_pairs(values))
        if not wait:
            return None
        sent, = self.simulator.wait("tx", since=since, module=None)
        self.simulator.wait("tx_done", since=since, id=sent["id"])
        if self.find("missed", since, id=sent["id"], reason="serial"):
            clock.sleep(0.5)
            return self.inject(packet, **values)
        return bool(self.find("rx", since, id=sent["id"]))
