"""loratnc airtime."""

import json

import pytest


def rows(lab, *words):
    output = lab.run("loratnc", "airtime", "--json", *words).stdout
    return [json.loads(line) for line in output.splitlines()]


# Worked out from Semtech's formula: (preamble + 4.25 + payload symbols) * 2^SF / bandwidth.
@pytest.mark.parametrize("options, airtime_us", [
    ("--spreading-factor 7 --bandwidth 125 --preamble 8 13", (8 + 4.25 + 33) * 1024),
    ("--spreading-factor sf12 --bandwidth 125.0 --preamble 8 64", (8 + 4.25 + 73) * 32768),
    ("--coding-rate 4:8 --implicit-header --no-crc 20", (12 + 4.25 + 48) * 256),
    ("--link LORA-APRS 64", (8 + 4.25 + 73) * 32768),
    # An RNode's preamble lasts 24 ms, and it has no LDRO at SF11.
    ("--link rnode --spreading-factor 7 --bandwidth 500 13", (94 + 4.25 + 33) * 256),
    ("--link rnode --spreading-factor 11 50", (18 + 4.25 + 58) * 16384),
])
def test_gives_the_airtime_of_the_formula(lab, options, airtime_us):
    assert [row["airtime_us"] for row in rows(lab, *options.split())] == [airtime_us]


def test_agrees_with_the_daemon(lab):
    station = lab.station(lab.simulator("uhf")["uhf"])
    station.cli("send", "--hex", "55" * 100)
    spent_s = station.radio_status()["airtime"]["total_s"]
    assert rows(lab, 100)[0]["airtime_us"] / 1e6 == pytest.approx(spent_s, abs=1e-3)


def test_a_duty_cycle_scales_throughput_and_packets_per_hour(lab):
    options = "--link lora-aprs --duty-cycle 1 64".split()
    row, = rows(lab, *options)
    assert row["packets_per_hour"] == 12  # 36 s an hour, at 2.79 s each
    assert row["throughput_bps"] == pytest.approx(64 * 8 / 2.793472 / 100)
    assert lab.run("loratnc", "airtime", *options).stdout.splitlines()[-1].split() == [
        "64", "12", "2793.5", "ms", "1.8", "bit/s", "12"]


def test_compares_lengths_and_spreading_factors(lab):
    assert [(row["length"], row["spreading_factor"])
            for row in rows(lab, "--spreading-factor", "all", 0, 255)] == [
        (length, factor) for length in (0, 255) for factor in range(7, 13)]


@pytest.mark.parametrize("options, complaint", [
    ("", "LENGTH"), ("10 256", "0 to 255"), ("1.5", "whole number"), ("nan", "whole number"),
    ("--bandwidth 100 9", "62.5, 125"), ("--bandwidth 125000 9", "in kHz"),
    ("--spreading-factor 13 9", "5 to 12"), ("--duty-cycle 0 9", "to 100"),
    ("--link ax25 9", "raw, flavor1"),
])
def test_refuses_what_lora_cannot_do(lab, options, complaint):
    result = lab.run("loratnc", "airtime", *options.split(), check=False)
    assert (result.returncode, result.stdout) == (2, "") and complaint in result.stderr
