"""The page's settings, as a script and a real browser change them."""

import json

import pytest

from page import PASSWORD, Page, web_port
from terminal import Terminal


@pytest.fixture
def station(lab):
    """An i-gate whose owner has edited its file on Windows."""
    port = web_port(lab)
    server = {"type": "aprs-is", "server": f"127.0.0.1:{lab.free_port()}", "passcode": 13023}
    station = lab.station(lab.simulator("uhf")["uhf"], link="lora-aprs", role="igate",
                          station={"latitude": 50.0, "longitude": 5.0}, more_ports=[server, port])
    text = station.config_path.read_bytes().replace(b"\n", b" # caf\xe9\r\n")
    station.config_path.write_bytes(text)
    station.config_path.chmod(0o640)
    station.page = Page(port)
    return station


def save(station, changes, **more):
    version = station.page.get("/settings.json").json["version"]
    return station.page.post("/settings", {"version": version, "changes": changes, **more})


def port_types(station):
    return [port["type"] for port in station.status()["ports"]]


def test_a_save_edits_the_file_keeps_a_copy_and_reloads(station):
    assert station.page.get("/settings.json").status == 401
    assert station.page.post("/settings", {}).status == 401
    form = station.page.log_in().get("/settings.json")
    assert "13023" not in json.dumps(form.json["groups"]) and form.json["locked"] is None
    before, client = station.config_path.read_bytes(), station.kiss()

    comment = '"; } ); file = "/x\\'
    answer = save(station, {"station/0": {"callsign": "n1call-3"},
                            "new/beacon": {"comment": comment}})
    assert answer.status == 200, answer.text
    assert station.status()["station"]["callsign"] == "N1CALL-3" and "beacon" in port_types(station)
    after = station.config_path.read_bytes()
    assert after.count(b" # caf\xe9\r\n") == before.count(b"\n") == after.count(b"\r\n") - 1
    assert station.config_path.with_suffix(".conf.previous").read_bytes() == before
    assert station.config_path.stat().st_mode & 0o777 == 0o640
    beacon, = [group for group in station.page.get("/settings.json").json["groups"]
               if group["kind"] == "beacon"]
    assert beacon["fields"][0]["value"] == comment

    assert save(station, {beacon["id"]: None, "ports/2": None}).status == 200
    assert not {"beacon", "aprs-is"} & set(port_types(station))
    assert b"13023" in station.config_path.read_bytes()
    assert station.status()["ports"][0]["clients"] == 1 and client


def test_a_refused_change_changes_nothing(station):
    station.page.log_in()
    before = station.config_path.read_bytes()
    for changes, words in [
            ({"radios/0": {"power": "99"}}, "power must be a whole number from -9 to 22 dBm"),
            ({"station/0": {"latitude": ""}}, "both latitude and longitude"),
            ({"radios/0": {"device": "/dev/null"}}, "cannot set device"),
            ({"new/beacon": {"file": "/etc/hostname"}}, "cannot set file"),
            ({"new/beacon": {"comment": "a\nb"}}, "one line"),
            ({"ports/0": {"listen": "0.0.0.0:8001"}}, "only what its form shows"),
            ({"ports/3": None}, "only what its form shows"),
            ({"radios/0": None}, "takes an object"),
            ({"ports/2": {"server": "127.0.0.1:1"}}, "passcode must be typed")]:
        answer = save(station, changes)
        assert answer.status == 400 and words in answer.json["error"]

    warning = save(station, {"radios/0": {"spreading_factor": "9"}}).json
    assert warning["needs_confirming"] and "433.775 MHz, SF9 and 125 kHz" in warning["error"]
    assert station.config_path.read_bytes() == before

    version = station.page.get("/settings.json").json["version"]
    station.config_path.write_bytes(before + b"# mine\r\n")
    late = station.page.post("/settings", {"version": version, "changes": {"ports/2": None}})
    assert late.status == 409 and station.config_path.read_bytes() == before + b"# mine\r\n"
    assert not station.config_path.with_suffix(".conf.previous").exists()


@pytest.mark.slow
def test_the_form_on_a_phone(lab, station, chromium):
    browser = chromium
    browser.emulate(390, 800, "dark")
    station.page.open_in(browser, "#/settings")

    def type_in(name, text):
        browser.wait_for(f'.settings [name="{name}"]')
        browser.evaluate(f'document.querySelector(`[name="{name}"]`).select()')
        browser.evaluate(f'document.querySelector(`[name="{name}"]`).focus()')
        browser.call("Input.insertText", text=text)

    type_in("radios/0/frequency", "433,9")
    type_in("radios/0/power", "40")
    browser.click(".save button", "Save")
    browser.wait_for('[id="radios/0/power/error"]', "from -9 to 22 dBm, not 40")
    assert browser.evaluate("document.activeElement.name") == "radios/0/power"
    assert browser.evaluate("document.documentElement.scrollWidth") <= 390

    type_in("radios/0/power", "22")
    browser.click(".save button", "Save")
    browser.wait_for(".save", "This cuts the link")
    browser.click(".save button", "anyway")
    browser.wait_for(".save", "Saved")
    station.wait_radio(lambda radio: radio["rf"]["frequency_hz"] == 433_900_000)

    browser.click("#logout")
    browser.wait_for("#login:not([hidden])")
    assert not browser.texts(".settings") and not browser.errors


def test_setup_offers_the_password(lab):
    output = lab.folder / "new.conf"
    with Terminal(lab, "setup", "-o", output, "--no-probe", "--device", "/dev/null", "--callsign",
                  "N0CALL-1", "--purpose", "mesh", "--frequency", "915", "--fast-baud") as terminal:
        terminal.answer("profile", "")
        terminal.answer("on a page", "password")
        terminal.answer("New password", PASSWORD)
        terminal.answer("again", PASSWORD)
        assert terminal.finish()[0] == 0
    assert f'password_file = "{output}.password";' in output.read_text()
    assert output.with_suffix(".conf.password").read_text().startswith("$")
