"""loratnc selftest passes a healthy module, names what is wrong with any other, and harms none."""

import os
import re
import shutil
import signal

import pytest

from harness import SOURCE
from harness.process import BUILD
from harness.simulator import spi_environment

REPLAY = BUILD / "tests/unit/wio_e5_replay"
PATIENCE_S = 600
DEV_EUI, KEY = "2C:F7:F1:20:24:90:03:63", "2B7E151628AED2A6ABF7158809CF4F3C"


class Run:
    def __init__(self, lab, *modules, transmits=True):
        self.modules = modules
        self.report = lab.folder / f"{modules[0].name}.txt"
        devices = [f"board={module.board}" if module.board
                   else f"{module.device},driver={module.type}" for module in modules]
        frequency = ["--frequency", 903 + len(lab.processes) / 4] if transmits else []
        self.process = lab.spawn("loratnc", "selftest", *devices, *frequency, "-o", self.report,
                                 name=modules[0].name, env=spi_environment(modules))

    def end(self):
        """The exit status and the output."""
        return self.process.wait_exit(PATIENCE_S), "\n".join(self.process.lines())


def give(module, orders):
    for order in filter(None, orders.split("; ")):
        module.fault(*order.split())


def stored(module):
    """What each setting that was written was last given."""
    return {event["setting"]: event["value"] for event in module.find("stored")}


def assert_as_found(module, baud=9600, timeout=300):
    assert stored(module).items() <= {"baud": baud, "timeout": timeout}.items(), module.name


def findings(output):
    """The checks that were not ok. The search for a baud rate leaves noise to be noted."""
    return [line for line in output.splitlines()
            if re.match(r"FAIL|note +\d+ ms  (?!answer)", line)]


@pytest.mark.slow
def test_healthy_modules_pass_and_their_report_replays(lab):
    sim = lab.simulator("a", "b", "quiet", "fast:wio-e5:230400")
    pair, quiet = Run(lab, sim["a"], sim["b"]), Run(lab, sim["quiet"], transmits=False)
    fast = Run(lab, sim["fast"])
    for run in pair, quiet, fast:
        status, output = run.end()
        assert status == 0 and not findings(output) and " usable." in output, output
        assert run.report.read_text().startswith(output)

    output = pair.end()[1]
    for check in ["delivery", "listen again", "probe in packet", "IQ", "sync word", "LDRO"]:
        assert re.search(rf"^\w+ +\d+ ms  {check} +expected .*; got ", output, re.M)
    assert "will transmit" in output.splitlines()[1]
    assert {event["rf"]["power_dbm"] for event in sim.find("tx")} == {-1}
    assert {1, 135, 253} <= set(map(len, sim["a"].sent())) and not sim["quiet"].sent()
    for name in "a", "b", "quiet":
        assert stored(sim[name]) == {"baud": 9600, "timeout": 300}
    assert stored(sim["fast"]) == {"timeout": 300}

    if not REPLAY.exists():
        pytest.skip("the replay is not built: run make check")
    lab.run(REPLAY, pair.report, quiet.report, fast.report)


def test_replay_fails_a_report_that_the_driver_cannot_live_up_to(lab):
    if not REPLAY.exists():
        pytest.skip("the replay is not built: run make check")
    healthy, changed = (SOURCE / "tests/reports/simulator-pair.txt").read_text(), lab.folder / "r"
    for old, new, complaint in [("+MODE: TEST", "+MODE: TRIAL", "with '+MODE: TRIAL'"),
                                ("LEN:253", "LEN:252", "not delivered"),
                                ("< +TEST: TX DONE", "< +TEST: ERROR(-1)", "ERROR(-1)")]:
        changed.write_text(healthy.replace(old, new))
        result = lab.run(REPLAY, changed, check=False)
        assert result.returncode == 1 and complaint in result.stdout + result.stderr
    changed.write_bytes(healthy.replace("\n", "\r\n").encode("utf-8-sig"))
    lab.run(REPLAY, changed)


def test_echo_timing_is_measured(lab):
    sim = lab.simulator("during", "first")
    sim["first"].fault("quirk", "echo-first")
    runs = {"the two overlap": Run(lab, sim["during"]), "echo comes first": Run(lab, sim["first"])}
    for timing, run in runs.items():
        cost = re.search(r"at most 215 ms at 9600 baud; got (\d+) ms, .* line takes (\d+)",
                         run.process.wait_log("change of rate", timeout=PATIENCE_S))
        assert int(cost[1]) >= int(cost[2]) > 130
        assert "takes neither" in run.process.wait_log("SF5 and SF6", timeout=PATIENCE_S)
        assert timing in run.process.wait_log(r"ms  echo ", timeout=PATIENCE_S)
        run.process.signal(signal.SIGINT)
    for run in runs.values():
        run.end()


# What is done to the module before the test, and during it; the exit status; what must be said.
HOLD = "ignore 1 TEST=STOP"  # for a second, in which the fault strikes
UNKNOWN_LINES = "emit " + f"+ID: DevEui, {DEV_EUI}\r\n+KEY: APPKEY {KEY}\r\n".encode().hex()
CASES = [
    ("quirk clamps-power 14", "", 0, "clamps more than 14 dBm.*Set power = 14"),
    ("quirk refuses-power 10", "", 0, "refuses more than 10 dBm"),
    ("quirk forgets-timeout", "", 0, "a reset brings the timeout back"),
    ("quirk sends-cut-line", "", 0, "the cut packet transmitted"),
    ("quirk spec-spelling", "", 0, "'.UART=BR, 9600'.*PNET for NET"),
    ("quirk rounds-frequency", "", None, "it rounded to .*Choose one that it keeps"),
    ("quirk has-sf5", "", 0, "got a module that takes SF5 and SF6.*send the report"),
    ("quirk low-power", "", 0, "automatic low-power mode"),
    ("refuse 99 TIMEOUT", "", 0, "only 134 bytes. Set fast_baud"),
    ("refuse 99 LDRO", "", 0, r"LDRO command .* a refusal: '.LW: ERROR\(-1\)'"),
    ("refuse 99 RESET", "", 0, "fast_baud will not work without a reset"),
    ("refuse 99 RFCFG", "", 1, r"FAIL .* a refusal: '.TEST: ERROR\(-1\)'"),
    ("ignore 1 VER", "", 0, "the command was ignored or its answer lost"),
    ("lose-line 1 TX DONE", "", 0, "its TX DONE was lost"),
    ("cut-line 1 +MODE", "", 0, "cut short or too long: '.MODE: '"),
    ("cut-line 1 TXLRPKT", "", 0, "damaged or short echo"),
    ("baud 230400; stretch-line 1 RFCFG", "", 0, "too long.*AAAA"),
    ("loose", "", 0, "log lines .* such as '.LOG"),
    ("brownout", "", 1, "has restarted.*power supply"),
    ("sleep", "", 0, "was asleep"),
    ("baud 115200", "", 0, "got it at 115200 baud"),
    ("adapter 57600", "", 0, "fast_baud 230400 failed.*test a lower one"),
    ("baud 230400; adapter 57600", "", 1, "garbled or lost at 230400 baud.*fast_baud = 9600"),
    ("hang", "", 1, "no answer at any baud rate.*hangs"),
    ("unplug", "", 1, "is absent"),
    (HOLD, "reset", 1, "has restarted.*power supply"),
    (HOLD, "hang", 1, "has stopped answering"),
    (HOLD, "unplug", 1, "was unplugged"),
    (HOLD, "noise 200", 0, "noise on the serial line"),
    (HOLD, UNKNOWN_LINES, 0, "unknown lines .2. such as '.KEY"),
]


@pytest.mark.parametrize("before, during, wanted_status, cause", CASES,
                         ids=[f"{before} {during:.9}".strip() for before, during, *_ in CASES])
def test_each_quirk_and_fault_is_named(lab, before, during, wanted_status, cause):
    module = lab.simulator("m")["m"]
    give(module, before)
    run = Run(lab, module)
    if during:
        module.wait("fault", timeout=PATIENCE_S)
        give(module, during)
    status, output = run.end()
    assert re.search(cause, output, re.S), output
    assert wanted_status in (None, status), output
    assert ("NOT usable" in output) == (status == 1)
    assert_as_found(module, int((re.findall(r"baud (\d+)", before) or [9600])[0]))
    if during == UNKNOWN_LINES:
        report = run.report.read_text()
        assert "+ID: DevEui, xx:xx" in report
        assert DEV_EUI[:8] not in report and KEY[:8] not in report


@pytest.mark.parametrize("a, b, topology, quirk, wanted_status, cause", [
    ("a", "b", "a-b", "quirk query-disturbs", 0,
     r"probe disturbs reception.*that A is receiving\. Raise probe_interval"),
    ("a", "b", "a>b", "", 1, "A does not hear B"),
    ("a", "b:kiss-modem", "a-b", "", 0, r"255 bytes from B at A; got all.*skip +\d+ ms  IQ"),
    ("a:sx126x", "b:meshcore", "a-b", "", 0,
     r"SX1262 listening.*from A at B; got all.*from B at A; got all"),
    ("a", "b", "a-b", "quirk ignores-switches", 0,
     r"IQ .*is ignored.*sync word .*is ignored.*LDRO .*is ignored"),
], ids=["probe", "one_way", "kiss_modem", "spi_and_meshcore", "switches"])
def test_pairs_show_what_one_module_cannot(lab, a, b, topology, quirk, wanted_status, cause):
    sim = lab.simulator(a, b, topology=topology)
    give(sim["a"], quirk)
    status, output = Run(lab, sim["a"], sim["b"]).end()
    assert status == wanted_status and re.search(cause, output, re.S), output


def test_carrier_is_stopped_and_an_interrupted_test_puts_the_settings_back(lab):
    sim = lab.simulator("early", "late")
    with open(sim["early"].device, "wb", buffering=0) as port:
        port.write(b"AT+MODE=TEST\r\nAT+TEST=TXCW\r\n")
    sim["early"].wait("line", text="+TEST: TXCW")
    give(sim["late"], "lose-line 1 +UART: BR, 230400")  # holds it for a second
    runs = [Run(lab, module, transmits=False) for module in sim.modules.values()]
    for run, setting in zip(runs, ["timeout", "baud"]):
        run.modules[0].wait("stored", setting=setting, timeout=PATIENCE_S)
        run.process.signal(signal.SIGINT)
        run.process.signal(signal.SIGINT)
    for run in runs:
        status, output = run.end()
        assert status == 1 and "was interrupted" in output, output
        assert "Transcript" in run.report.read_text()
        assert_as_found(run.modules[0])
    assert "sending a carrier" in runs[0].end()[1]


def test_program_that_has_the_device_is_named(lab):
    sim = lab.simulator("a", "b", "c", "gone")
    sim["gone"].fault("unplug")
    lab.station(sim["a"])
    for name, module in ("ModemManager", sim["b"]), ("brltty", sim["c"]):
        os.symlink(shutil.which("sh"), lab.folder / name)
        holder = lab.spawn(lab.folder / name, "-c", 'exec 3<"$0"; echo open; read line',
                           module.device)
        holder.expected_exits = {-signal.SIGTERM}
        holder.wait_log("open")
    since = sim.mark()
    for name, cause in [("a", "held by loratncd.*systemctl stop loratnc"),
                        ("b", "held by ModemManager"), ("c", "held by brltty"),
                        ("gone", "is absent.*brltty is running")]:
        status, output = Run(lab, sim[name]).end()
        assert status == 1 and re.search(cause, output, re.S), output
    assert not sim.find("tx", since) and not sim["b"].commands()


def test_mistakes_are_refused_before_the_module_is_touched(lab):
    module = lab.simulator("a")["a"]
    device = module.device
    for arguments, status, complaint in [
            ([], 2, "name one DEVICE or two"),
            ([device, device], 2, "named twice"),
            ([device, "--frequency", "2400"], 2, "150 to 960 MHz"),
            ([device, "--frequency", ""], 2, "frequency"),
            ([f"{device},fast_baud=1"], 2, "fast_baud must be"),
            ([device, "--driver", "wio"], 2, "wio-e5"),
            ([device, "-o", device], 2, "cannot go to the module"),
            ([device, "-o", lab.folder / "no/report"], 1, "cannot write")]:
        result = lab.run("loratnc", "selftest", *arguments, check=False, cwd=lab.folder)
        assert result.returncode == status and complaint in result.stderr, result.stderr
    assert not module.find("opened") and not list(lab.folder.glob("*.txt"))
