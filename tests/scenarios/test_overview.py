"""Every kind of radio, link and port at work at once, in status, the metrics and the page."""

import contextlib
import re
import urllib.request

import pytest
from browser import Browser
from busy_station import BusyStation
from harness import SOURCE, TIMEOUT_S
from namespaces import Host


def check_status(busy):
    shown = busy.home.cli("status").stdout
    for pattern in [
            r"board meshadv-pi, SX1262, carrier sense$", "it gives at most 8 dBm",
            r"N0CALL-2 +connected +-\d+ dBm +\d+ dB +\d+ B/s +\d+ B/s +\d+%$",
            r"N0CALL-1 +N0CALL-2 +connected +\d+ B +\d+ B +\d+$", "addresses +10.44.0.1",
            "sends on +433.900 MHz, SF10", "listens on +433.775 MHz, SF9", "repeated +[1-9]",
            "not repeated +1 duplicate$", "reservation +state ", "rnode radio on meshcore, up"]:
        assert re.search(pattern, shown, re.MULTILINE), f"no {pattern!r} in\n{shown}"


def check_metrics(busy):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(busy.url + "metrics", timeout=TIMEOUT_S) as response:
        text = response.read().decode()
    values = {name: float(value) for name, value in re.findall(r"(?m)^loratnc_(\S+) (\S+)$", text)}
    assert values['radio_power_dbm{radio="link"}'] == 8
    assert values['radio_send_frequency_hertz{radio="aprs"}'] == 433900000
    assert values['radio_carrier_sense{radio="link"}'] == values['arq_peers{radio="link"}'] == 1
    assert values['agwpe_connections{port="agwpe"}'] == 1
    assert values['digipeater_not_repeated_total{port="digipeater",reason="duplicate"}'] == 1
    assert values['arq_sent_bytes_total{radio="link"}'] > 0
    assert values['ip_received_datagrams_total{port="ip"}'] > 0
    assert "N0CALL" not in text

    names = re.findall(r"# TYPE loratnc_(\w+)", text)
    assert {sample.split("{")[0] for sample in values} == set(names), "one has no sample"
    manual = (SOURCE / "man/loratnc-web.7").read_text()
    assert re.findall(r"(?m)^\.It ([a-z_]+) Ta", manual) == names


def check_page(busy):
    """With a browser of its own, since it must be inside the host."""
    busy.lab.need("chromium", "chromium")
    with contextlib.closing(Browser(busy.lab.folder)) as page:
        page.open(busy.url)
        assert "B/s" in page.wait_for("#peers tr", "N0CALL-2 connected")
        assert "called by N0CALL-1" in page.wait_for("#connections tr", "N0CALL-2 connected")
        assert "8 dBm max" in page.wait_for(".radio", "meshadv-pi SX1262 · carrier sense")
        page.wait_for(".radio", "sends on 433.900 MHz · SF10")
        page.wait_for(".radio", "Reserved slots")
        page.wait_for(".port", "lora0 · 10.44.0.1")
        page.wait_for(".port", "Through N0CALL-210.45.1.0/24")
        page.wait_for(".port", "Not repeated: duplicate1")
        page.emulate(320, 640)
        assert page.evaluate("""[...document.querySelectorAll(".card")]
            .filter((card) => card.scrollWidth > card.clientWidth).map((card) => card.id)""") == []
        assert not page.errors


@pytest.mark.slow
def test_everything_has_its_place(lab):
    """One test, since the station takes some seconds to get busy."""
    with Host(lab).entered():
        busy = BusyStation(lab)
        check_status(busy)
        check_metrics(busy)
        check_page(busy)
