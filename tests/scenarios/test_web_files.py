"""Files on the station page: for scripts, and in a real browser, with two stations talking."""

import random
import socket
import time

import pytest
from harness import wait_until
from page import Page, web_port

DATA = random.Random(28).randbytes(20_000)


@pytest.fixture
def stations(lab):
    """N0CALL-1 has the page."""
    sim, port = lab.simulator("a:wio-e5:230400", "b:wio-e5:230400"), web_port(lab)
    arq = dict(link="arq", frequency=915.0, baud=230400)
    return (lab.station(sim["a"], more_ports=[port, {"type": "files"}], **arq),
            lab.station(sim["b"], more_ports=[{"type": "files", "max_file_size": 0.05}], **arq),
            Page(port))


def test_a_file_is_only_ever_an_attachment_and_nothing_else_can_be_had(lab, stations):
    a, b, page = stations
    (lab.folder / 'é;.html').write_text("<script>alert(1)</script>")
    b.cli("send-file", "N0CALL-1", lab.folder / 'é;.html')
    assert page.get("/files/%C3%A9%3B.html").status == 401
    assert ".html" not in page.get("/status.json").text + page.get("/live.json").text

    answer = page.log_in().get("/files/%C3%A9%3B.html")
    assert answer.text == "<script>alert(1)</script>"
    assert answer.headers["Content-Type"] == "application/octet-stream"
    assert answer.headers["Content-Disposition"] == "attachment; filename*=UTF-8''%C3%A9%3B.html"

    folder, large = a.state_directory / "files", random.Random(1).randbytes(3_000_001)
    for name, data in ("large", large), ("empty", b""), (".hidden", b"x"):
        (folder / name).write_bytes(data)
    (folder / "link").symlink_to(a.config_path)
    assert page.get("/files/large").body == large and page.get("/files/empty").body == b""
    for name in "", "none", ".hidden", "link", "../files/large", "..%2Ffiles%2Flarge", "x" * 300:
        assert page.get(f"/files/{name}").status == 404, name

    # The station must stop cleanly in the middle of a download.
    stalled = lab.enter_context(socket.create_connection(tuple(page.host.split(":"))))
    stalled.sendall(f"GET /files/large HTTP/1.0\r\nCookie: {page.cookie}\r\n\r\n".encode())
    wait_until(lambda: a.status() and stalled.recv(1, socket.MSG_PEEK))
    a.stop()


def test_a_script_uploads_in_parts_and_may_repeat_one(stations):
    a, b, page = stations
    wanted = {"to": "n0call-2", "name": "../up.bin", "size": len(DATA)}
    assert page.post("/uploads", wanted).status == 401
    page.log_in()
    for body in {}, {**wanted, "size": -1}, {**wanted, "size": 10**9}, {**wanted, "radio": "no"}:
        assert page.post("/uploads", body).json["error"]

    part = f"/uploads/part?id={page.post('/uploads', wanted).json['upload']['id']}&offset="
    assert page.request("POST", part + "0", DATA + b"!").status == 413
    for offset, uploaded in (0, 15000), (0, 15000), (16000, 15000), (15000, len(DATA)):
        answer = page.request("POST", f"{part}{offset}", DATA[offset:offset + 15000])
        assert answer.json["upload"]["uploaded_bytes"] == uploaded
    result = wait_until(lambda: page.get("/uploads.json").json["uploads"][0]["result"])
    assert (b.state_directory / "files" / result["name"]).read_bytes() == DATA
    assert not list(a.state_directory.glob(".upload*"))


def pick(browser, path):
    field = browser.call("Runtime.evaluate", expression="document.querySelector('[type=file]')")
    browser.call("DOM.setFileInputFiles", files=[str(path)], objectId=field["result"]["objectId"])


@pytest.mark.slow
def test_a_phone_sends_a_file_with_its_progress_and_gets_a_link_to_one(lab, stations, chromium):
    a, b, page = stations
    for name, data in ("photo.jpg", DATA), ("<b>large", bytes(300_000)):
        (lab.folder / name).write_bytes(data)
    b.cli("send-file", "N0CALL-1", lab.folder / "photo.jpg")
    chromium.emulate(390, 750, "dark")
    page.open_in(chromium, "#/messages/N0CALL-2")
    chromium.wait_for(".bubble a", "Download")
    link = chromium.evaluate("document.querySelector('.bubble a').getAttribute('href')")
    assert page.log_in().get("/" + link).body == DATA

    chromium.wait_for(".attach:not([hidden])")
    pick(chromium, lab.folder / "<b>large")
    chromium.wait_for(".upload", "N0CALL-2 takes files of up to 50.0 kB")
    b.stop()
    pick(chromium, lab.folder / "photo.jpg")
    chromium.wait_for(".upload", "Calling N0CALL-2")
    b.start()
    time.sleep(120)  # in which it is called again
    chromium.wait_for(".upload", "N0CALL-2 has it, as photo.jpg")
    assert (b.state_directory / "files" / "photo.jpg").read_bytes() == DATA
    chromium.click(".uploads button", "Dismiss")
    wait_until(lambda: len(chromium.texts(".upload")) == 1)
    assert not chromium.errors
