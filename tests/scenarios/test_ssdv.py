"""Pictures from balloons, as the monitor names their packets."""

import json
import zlib

import pytest

N0CALL = bytes.fromhex("9c752043")


def ssdv_packet(kind, image, number):
    checked = (bytes([kind]) + N0CALL + bytes([image]) + number.to_bytes(2, "big")).ljust(
        219 if kind == 0x66 else 251, b"\x5a")
    return (checked + zlib.crc32(checked).to_bytes(4, "big")).ljust(255, b"\x01")


@pytest.mark.parametrize("kind", [0x66, 0x67])
def test_the_monitor_names_callsign_image_and_number_if_the_crc_is_good(lab, kind):
    module = lab.simulator("hab:hab-serial")["hab"]
    station = lab.station(module, mode=1, frequency=434.25)
    monitor = lab.spawn("loratnc", "-s", station.control_socket, "monitor", "--json")
    monitor.wait_log("monitoring")
    good = ssdv_packet(kind, 7, 300)
    module.inject(good[:3] + b"\x00" + good[4:])
    module.inject(good)
    heard = json.loads(monitor.wait_log("SSDV"))
    assert (heard["from"], heard["text"]) == ("N0CALL", "[SSDV N0CALL, image 7, packet 300]")
    assert [each["station"] for each in station.radio_status()["heard"]] == ["N0CALL"]
