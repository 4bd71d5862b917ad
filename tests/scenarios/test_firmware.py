"""The Wio-E5 driver copes with modules that behave otherwise than the simulator's."""

import os
import threading
import time
import tty

import pytest
from harness import clock, wait_until

WAKE_BYTES = b"\xff" * 4
FACTORY_RF = "F:868000000, SF12, BW125K, TXPR:8, RXPR:8, POW:14dBm, CRC:ON, IQ:OFF, NET:OFF"
OUR_RF = "F:915000000, SF7, BW500K, TXPR:12, RXPR:15, POW:22dBm, CRC:ON, IQ:OFF, NET:OFF"
FIXED_ANSWERS = {"AT": "+AT: OK", "AT+VER": "+VER: 4.0.11", "AT+MODE=TEST": "+MODE: TEST",
                 "AT+UART=TIMEOUT": "+UART: TIMEOUT, 0", "AT+LW=LDRO,OFF": "+LW: LDRO, OFF"}


class ScriptedModule:
    """Answers at any baud rate. `answers` adds commands, or replaces their replies."""

    def __init__(self, lab, answers=None, missed_commands=0, low_power=False):
        self.answers = {**FIXED_ANSWERS, "AT+TEST=?": "+TEST: {state}\n+TEST: RFCFG {rf}",
                        **(answers or {})}
        self.missed_commands, self.low_power = missed_commands, low_power
        self.state, self.rf, self.commands = "STOP", FACTORY_RF, []
        self.slow_command = None
        self.master, slave = os.openpty()
        tty.setraw(slave)
        self.radio = {"name": "a", "device": os.ttyname(slave), "frequency": 915,
                      "probe_interval": 0.05}
        clock.watch_pty(self.master)
        lab.callback(os.close, slave)
        threading.Thread(target=self._serve, daemon=True).start()

    def _serve(self):
        with open(self.master, "rb") as lines:
            try:
                for line in lines:
                    self.missed_commands -= 1
                    if self.missed_commands < 0:
                        self._take(line)
            except OSError:
                pass  # the test is over

    def _take(self, line):
        prefix = WAKE_BYTES if self.low_power else b""
        if not line.startswith(prefix):
            return
        command = line.removeprefix(prefix).decode("latin-1").strip()
        if command == self.slow_command:
            self.slow_command = None
            time.sleep(0.4)
        replies = self._answer(command).format(state=self.state, rf=self.rf).splitlines()
        self.commands.append(command)  # first, or a test could see the reply's effect without it
        for reply in replies:
            os.write(self.master, prefix + reply.encode() + b"\r\n")

    def _answer(self, command):
        if command.startswith("AT+TEST=RFCFG"):
            self.state, self.rf = "STOP", OUR_RF
            return "+TEST: RFCFG {rf}"
        if command == "AT+TEST=RXLRPKT":
            self.state = "RXLRPKT"
            return "+TEST: RXLRPKT"
        return self.answers.get(command, "+AT: ERROR(-10)")

    def next_commands(self, count):
        since = len(self.commands)
        wait_until(lambda: len(self.commands) >= since + count)
        return self.commands[since:since + count]


HAS_MODE_QUERY = {"AT+MODE": "+MODE: TEST"}


@pytest.mark.parametrize("answers", [
    {},
    {"AT+TEST=?": "+TEST: {state}"},
    {"AT+TEST=?": "+TEST: RFCFG {rf}"},
    {"AT+TEST=?": "+TEST: RFCFG {rf}\n+TEST: {state}"},
    {"AT+TEST=?": "+TEST: RX"},
    {"AT+TEST=?": "+TEST: STOP\n+TEST: RFCFG {rf}"},
    {"AT+TEST=?": "+TEST: STOP\n+TEST: RFCFG {rf}", **HAS_MODE_QUERY},
    {"AT+TEST=?": "+TEST: ERROR(-1)", **HAS_MODE_QUERY},
    {"AT+TEST=?": "+TEST: ERROR(-1)"},
], ids=["both_lines", "state_alone", "settings_alone", "reversed", "other_word", "always_stop",
        "always_stop_with_mode", "refused", "both_refused"])
def test_probe_settles_down_whatever_the_state_query_answers(lab, answers):
    module = ScriptedModule(lab, answers)
    station = lab.station(module.radio)
    module.next_commands(4)
    assert set(module.next_commands(2)) <= {"AT+TEST=?", "AT+MODE"}
    assert not station.lines("down|dropped")


@pytest.mark.parametrize("rf", [OUR_RF, FACTORY_RF], ids=["stopped", "restarted"])
def test_probe_finds_a_module_that_is_deaf_but_still_in_test_mode(lab, rf):
    module = ScriptedModule(lab, HAS_MODE_QUERY)
    lab.station({**module.radio, "probe_interval": 0.2})
    for _ in range(3):
        since = len(module.commands)
        module.state, module.rf = "STOP", rf
        wait_until(lambda since=since: "AT+TEST=RXLRPKT" in module.commands[since:-1])
        assert (module.state, module.rf) == ("RXLRPKT", OUR_RF)


def test_module_that_is_slow_to_boot_is_found_at_its_own_rate(lab):
    station = lab.station(ScriptedModule(lab, missed_commands=6).radio)
    assert " at 9600 baud" in station.wait_up()


def test_late_answers_to_spare_hellos_do_no_harm(lab):
    module = ScriptedModule(lab)
    module.slow_command = "AT"
    assert not lab.station(module.radio).lines("down")
    assert all(command.startswith("AT") for command in module.next_commands(2))


def test_module_in_automatic_low_power_mode_gets_its_wake_bytes(lab):
    assert not lab.station(ScriptedModule(lab, low_power=True).radio).lines("down")
