"""The digipeater port, and the same packets through Direwolf's digipeater."""

import itertools
import re
import subprocess
from collections import Counter

import pytest
from aprs_network import GATE, Server, air_text
from harness import wait_until

DIGI = "N0DIGI-1"
HOPS = ["WIDE1-1", "WIDE2-1", "WIDE2-2", "WIDE3-3", "WIDE1", "WIDE1-2", "WIDE7-7", "TRACE2-2",
        "RELAY", DIGI, "N0FAR", "NOGATE"]
BATCH = 30


def paths():
    """(hops, how many of them are used)."""
    for length in 0, 1, 2:
        for hops in itertools.product(HOPS, repeat=length):
            yield from ((hops, used) for used in range(length + 1)
                        if used < 2 or hops[0] == "N0FAR")
    for used in range(2, 8):
        for hop in "WIDE2-2", "WIDE2-1", "RELAY", DIGI:
            yield (*(f"N{n}FAR" for n in range(used)), hop), used


def packets():
    """(source, destination, hops, used, payload). No two share a source or a payload."""
    headers = [(f"N{n}A", "APRS", hops, used) for n, (hops, used) in enumerate(paths())]
    headers += [(f"N{ssid}S", f"APRS-{ssid}", (), 0) for ssid in (1, 2, 7, 8)]
    headers += [(DIGI, "APRS", ("WIDE1-1",), 0), ("N0DIGI-2", "APRS", ("WIDE1-1",), 0),
                ("N0ANN", "APRS", ("TCPIP", "WIDE2-1"), 1)]
    return [(*header, f">case {n}.") for n, header in enumerate(headers)]


def line_of(source, destination, hops, used, payload):
    marked = [hop + "*" * (n + 1 == used) for n, hop in enumerate(hops)]
    return f"{source}>{','.join([destination, *marked])}:{payload}"


def frame_of(source, destination, hops, used, payload):
    names = [destination, source, *hops]
    flags = [True, False, *(n < used for n in range(len(hops)))]
    return b"".join(
        bytes(ord(letter) << 1 for letter in name.partition("-")[0].ljust(6))
        + bytes([flag << 7 | 0x60 | int(name.partition("-")[2] or 0) << 1 | (n + 1 == len(names))])
        for n, (name, flag) in enumerate(zip(names, flags))) + b"\x03\xf0" + payload.encode()


def read_frame(frame):
    addresses, _, payload = frame.partition(b"\x03\xf0")
    fields = [addresses[n:n + 7] for n in range(0, len(addresses), 7)]
    names = [(bytes(byte >> 1 for byte in field[:6]).decode().strip()
              + f"-{field[6] >> 1 & 15}").removesuffix("-0") for field in fields]
    return line_of(names[1], names[0], names[2:], sum(field[6] >> 7 for field in fields[2:]),
                   payload.decode())


def batches():
    """Each ends in a packet that every digipeater repeats, so that nobody's queue overflows."""
    cases = packets()
    for start in range(0, len(cases), BATCH):
        end = f">end {start}."
        yield [*cases[start:start + BATCH], (f"N{start}E", "APRS", (DIGI,), 0, end)], end


def through_ours(lab):
    sim = lab.simulator("a:wio-e5:230400", "b:wio-e5:230400")
    # A second radio sends, and does not defer, so that hundreds of packets take a few seconds.
    lab.station(lab.radio(sim["a"]), lab.radio(sim["b"], frequency=916.0, holdoff=0), callsign=DIGI,
                ports=[{"type": "digipeater", "from": "a", "to": "b",
                        "aliases": ["RELAY", "TRACEn-N"]}])
    for batch, end in batches():
        for packet in batch:
            sim["a"].inject(frame_of(*packet))
        wait_until(lambda end=end: any(end.encode() in sent for sent in sim["b"].sent()))
    return [read_frame(sent) for sent in sim["b"].sent()]


def start_direwolf(lab, log):
    direwolf = lab.enter_context(subprocess.Popen(
        ["direwolf", "-t", "0", "-q", "hd", "-c", "direwolf.conf"], cwd=lab.folder,
        stdin=subprocess.PIPE, stdout=lab.enter_context(log.open("wb")), stderr=subprocess.STDOUT))
    lab.callback(direwolf.kill)
    return direwolf


def play(lab, batch, direwolf):
    lab.run("gen_packets", "-B", 9600, "-r", 48000, "-o", lab.folder / "audio.wav", "-",
            input="".join(line_of(*packet) + "\n" for packet in batch))
    direwolf.stdin.write((lab.folder / "audio.wav").read_bytes() + bytes(20000))
    direwolf.stdin.flush()


def through_direwolf(lab):
    """Direwolf transmits in real time, so each batch has its own, and they run side by side."""
    lab.need("direwolf", "direwolf")
    (lab.folder / "direwolf.conf").write_text(
        f"ADEVICE stdin null\nARATE 48000\nMYCALL {DIGI}\nMODEM 9600\nAGWPORT 0\nKISSPORT 0\n"
        "FULLDUP ON\nTXDELAY 0\nTXTAIL 0\n"
        "DIGIPEAT 0 0 ^RELAY$ ^WIDE[1-7]-[1-7]$|^TRACE[1-7]-[1-7]$\n")
    logs = [lab.folder / f"direwolf{n}.log" for n, _ in enumerate(batches())]
    for (batch, _), direwolf in zip(batches(), [start_direwolf(lab, log) for log in logs]):
        play(lab, batch, direwolf)

    sent = {line.partition(">")[0]: line for batch, _ in batches()
            for line in itertools.starmap(line_of, batch)}
    heard = Counter(line.partition(":")[0] for line in sent.values())

    def headers():
        """Of what it heard and repeated. Its threads mix their lines, but never split a header."""
        return Counter(header for log in logs for header in re.findall(
            r"(N[\w-]+>APRS[\w,*-]*):", log.read_text(errors="replace")))
    wait_until(lambda: sum("E>" in header for header in headers() - heard) == len(logs))
    assert not heard - headers()
    return [f"{header}:{sent[header.partition('>')[0]].partition(':')[2]}"
            for header in headers() - heard]


def why_only_direwolf_repeats(hops, used):
    """Reasons that are stated apart from the digipeater's own counting."""
    floods = [re.fullmatch(r"(?:WIDE|TRACE)(\d)-?(\d?)", hop) for hop in hops]
    done = floods[:used].count(None) or sum(int(flood[1]) for flood in floods[:used])
    left = sum(int(flood[2] or 0) if flood else hop != "NOGATE"
               for hop, flood in zip(hops[used:], floods[used:]))
    reasons = {"it has passed here before": DIGI in hops[:used],
               "it came from the internet": "TCPIP" in hops,
               "its hop counts up": hops[used] == "WIDE1-2",
               "it would go past max_hops": done + left > 4}
    return next((reason for reason, holds in reasons.items() if holds), "unexplained")


@pytest.mark.slow
def test_it_repeats_as_direwolf_does_but_for_five_reasons(lab):
    ours = through_ours(lab)
    lab.leave_virtual_clock()
    ours, theirs = ({line.partition(":")[2]: line for line in lines}
                    for lines in (ours, through_direwolf(lab)))
    outcomes = Counter()
    for _, destination, hops, used, payload in packets():
        if ours.get(payload) == theirs.get(payload):
            outcomes["the same repeat" if payload in ours else "no repeat"] += 1
        elif payload not in ours:
            outcomes[why_only_direwolf_repeats(hops, used)] += 1
        else:
            # Versions of Direwolf differ in whether an SSID may stand for a path.
            assert destination != "APRS" and not hops, (ours[payload], theirs.get(payload))
    assert outcomes.pop("the same repeat") >= 162 and outcomes.pop("no repeat") >= 101
    assert outcomes == {"it has passed here before": 9, "it came from the internet": 1,
                        "its hop counts up": 24, "it would go past max_hops": 55}


def test_a_fallback_repeats_only_while_the_server_is_away(lab):
    server = Server(lab)
    module = lab.simulator("gate")["gate"]
    gate = lab.station(module, callsign=GATE, link="lora-aprs", spreading_factor=7, more_ports=[
        server.port_entry(), {"type": "digipeater", "fallback": True}])
    gate.wait_log("^aprs-is: up: ")
    module.inject(air_text("N0ANN-40>APRS,WIDE1-1:>one"))
    server.wait_packets()
    server.answer = None
    server.hang_up()
    gate.wait_log("^aprs-is: down: ")
    module.inject(air_text("N0ANN-40>APRS,WIDE1-1:>two"))
    assert module.wait_sent() == [air_text(f"N0ANN-40>APRS,{GATE}*:>two")]
    status, = (port for port in gate.status()["ports"] if port["type"] == "digipeater")
    assert status["repeating"] and status["not_repeated"]["standby"] == 1


@pytest.mark.parametrize("radio, port, shown", [
    ({"link": "aprs438"}, {}, "APRS 438 forbids digipeating on the uplink"),
    ({"link": "aprs438", "role": "simplex"}, {}, "APRS 438 forbids digipeating on the uplink"),
    ({"link": "aprs438", "role": "igate"}, {}, "APRS 438 forbids digipeating on the uplink"),
    ({"link": "lora-aprs", "coding_rate": 7}, {}, "Give it transmit_coding_rate = 5"),
    ({"link": "lora-aprs"}, {"to": "vhf"}, 'to names "vhf", which is not among'),
    ({"link": "lora-aprs"}, {"ignore": "N*CALL"}, 'ignore cannot have "N*CALL"'),
])
def test_a_digipeater_that_cannot_work_is_refused(lab, radio, port, shown):
    result = lab.station({"device": "/dev/null", **radio}, start=False,
                         ports=[{"type": "digipeater", **port}]).check()
    assert result.returncode != 0 and shown in result.stderr
