"""Direwolf's decode_aprs must read the same from a packet after APRS 438 as before it."""

import random
import re

import pytest

MPH_PER_KNOT = 1.15078
QUANTITIES = {
    "speed": r"(\d+) MPH", "course": r"course (\d+)", "altitude": r"alt (\d+) ft",
    "wind": r"wind ([\d.]+) mph", "direction": r"direction (\d+)", "gust": r"gust (\d+)",
    "temperature": r"temperature (-?\d+)", "rain_hour": r"rain ([\d.]+) in last hour",
    "rain_day": r"rain ([\d.]+) in last 24", "rain_today": r"rain ([\d.]+) since",
    "humidity": r"humidity (\d+)", "barometer": r"barometer ([\d.]+)", "snow": r"([\d.]+) snow",
}
# Half of our step plus the rounding of APRS and of Direwolf's display: (absolute, relative).
RESOLUTION = {
    "latitude": (8e-6, 0), "longitude": (8e-6, 0), "course": (2, 0), "direction": (2, 0),
    "speed": (1.7, 0.04), "wind": (0.2, 0.04), "altitude": (1, 0.0011), "gust": (1, 0),
    "temperature": (1, 0), "rain_hour": (0.021, 0), "rain_day": (0.021, 0),
    "rain_today": (0.021, 0), "humidity": (0, 0), "barometer": (0, 0), "snow": (0.25, 0),
}


def read_with_direwolf(lab, lines):
    output = lab.run("decode_aprs", input="\n".join(lines) + "\n", errors="replace").stdout
    readings = []
    for report in re.sub(r"\x1b\[[\d;]*[A-Za-z]", "", output).split("N0CALL>")[1:]:
        report = report.partition("\n")[2]
        reading = {name: float(found[1]) for name, pattern in QUANTITIES.items()
                   if (found := re.search(pattern, report))}
        for name, (side, degrees, minutes) in zip(
                ["latitude", "longitude"], re.findall(r"\b([NSEW]) (\d+) (\d+\.\d{4})", report)):
            reading[name] = (int(degrees) + float(minutes) / 60) * (-1 if side in "SW" else 1)
        readings.append(reading)
    assert len(readings) == len(lines)
    return readings


def base91(value, width):
    return "".join(chr(33 + value // 91 ** place % 91) for place in reversed(range(width)))


def plain(rng, symbol):
    return (f"{rng.randrange(90):02}{rng.randrange(6000) / 100:05.2f}{rng.choice('NS')}"
            f"{rng.choice('/9S')}{rng.randrange(180):03}{rng.randrange(6000) / 100:05.2f}"
            f"{rng.choice('EW')}{symbol}")


def compressed(rng, symbol, kind="["):
    angles = base91(rng.randrange(68566680), 4) + base91(rng.randrange(68566680), 4)
    cs = base91(rng.randrange(75), 1) + base91(rng.randrange(80), 1)
    return rng.choice("/jS") + angles + symbol + cs + kind


def motion(rng):
    return f"{rng.randrange(361):03}/{rng.randrange(200):03}"


def weather(rng):
    def maybe(letter, bound, width=3, least=0):
        return rng.choice([f"{letter}{rng.randrange(least, bound):0{width}}", letter + "." * width])
    return (maybe("g", 150) + maybe("t", 130, least=-60) + maybe("r", 999) + maybe("p", 999) +
            maybe("P", 999) + maybe("h", 100, 2) + maybe("b", 10900, 5, 8000) + maybe("s", 90))


def mic_e(rng):
    digits = f"{rng.randrange(1, 90):02}{rng.randrange(6000):04}"
    flags = [True, rng.random() < 0.5, True, *(rng.random() < 0.5 for _ in range(3))]
    destination = "".join(chr(ord(digit) + 32 * flag) for digit, flag in zip(digits, flags))
    knots, course = rng.randrange(190), rng.randrange(1, 361)
    numbers = [rng.randrange(10, 99), rng.randrange(10, 70), rng.randrange(5, 99),
               80 + knots // 10, knots % 10 * 10 + 4 + course // 100, course % 100]
    body = "".join(f"<0x{28 + n:02x}>" if n < 4 or n == 99 else chr(28 + n) for n in numbers)
    altitude = rng.choice(["", "]" + base91(10001 + rng.randrange(9000), 3) + "}"])
    return f"{destination}:`{body}>/{altitude}"


FORMS = {
    "plain": lambda rng: f"APRS:={plain(rng, '-')}A comment",
    "moving": lambda rng: f"APRS:@092345z{plain(rng, '>')}{motion(rng)}",
    "altitude and DAO": lambda rng: (f"APRS:/234517h{plain(rng, 'O')}{motion(rng)}"
                                     f"/A={rng.randrange(120000):06}!W{rng.randrange(100):02}!"),
    "base-91 DAO": lambda rng: f"APRS:!{plain(rng, '[')}Hi !w{base91(rng.randrange(8281), 2)}!",
    "ambiguous": lambda rng: "APRS:!" + re.sub(r"\.\d\d", ".  ", plain(rng, "-")),
    "compressed": lambda rng: f"APRS:!{compressed(rng, '>')}",
    "compressed altitude": lambda rng: f"APRS:!{compressed(rng, 'O', 'S')}",
    "Mic-E": mic_e,
    "object": lambda rng: f"APRS:;LEADER   *092345z{plain(rng, '>')}{motion(rng)}",
    "item": lambda rng: f"APRS:)HUT!{compressed(rng, '-')}",
    "plain weather": lambda rng: f"APRS:!{plain(rng, '_')}{motion(rng)}{weather(rng)}",
    "compressed weather": lambda rng: f"APRS:!{compressed(rng, '_')}{weather(rng)}",
}


@pytest.mark.parametrize("form", FORMS)
def test_direwolf_reads_the_same_after_the_link_as_before(lab, form):
    lab.need("decode_aprs", "direwolf")
    rng = random.Random(form)
    sent = ["N0CALL>" + FORMS[form](rng) for _ in range(100)]
    packets = lab.run("loratnc", "encode", "--link", "aprs438", input="\n".join(sent)).stdout
    arrived = lab.run("loratnc", "decode", "--link", "aprs438", input=packets).stdout.splitlines()

    for line, before, after in zip(sent, read_with_direwolf(lab, sent),
                                   read_with_direwolf(lab, arrived), strict=True):
        if form == "plain weather":
            before["wind"] /= MPH_PER_KNOT  # It takes this wind for knots; stations send mph.
        assert "longitude" in before and before.keys() == after.keys(), line
        for name, value in before.items():
            error = abs(after[name] - value)
            if name in ("course", "direction"):
                error = min(error, 360 - error)
            absolute, relative = RESOLUTION[name]
            assert error <= absolute + relative * abs(value), f"{name} of {line}"
