"""Messages on the station page: for scripts, and in a real browser, with two stations talking."""

import json

import pytest
from harness import wait_until
from page import Page, web_port


@pytest.fixture
def stations(lab):
    """N0CALL-1 has the page."""
    sim, port = lab.simulator("a", "b"), web_port(lab)
    a = lab.station(sim["a"], link="arq", frequency=915.0, more_ports=[port])
    return a, lab.station(sim["b"], link="arq", frequency=915.0), Page(port)


def texts(station):
    return [json.loads(line)["text"] for line in station.cli("inbox", "--json").stdout.splitlines()]


def test_a_script_reads_and_sends_with_the_cookie_and_nothing_shows_without(stations):
    a, b, page = stations
    b.cli("message", "N0CALL-1", "a secret")
    assert page.get("/messages.json").status == 401
    assert page.post("/messages", {"to": "N0CALL-2", "text": "hi"}).status == 401
    assert "loratnc_messages_unread 1\n" in page.get("/metrics").text
    assert "a secret" not in page.get("/status.json").text + page.get("/live.json").text

    assert [each["text"] for each in page.log_in().get("/messages.json").json["messages"]] == [
        "a secret"]
    first, again = (page.post("/messages", {"to": "n0call-2", "text": "\x01" * 4096, "key": "k"})
                    for _ in range(2))
    assert first.json["message"]["id"] == again.json["message"]["id"]
    wait_until(lambda: page.get("/messages.json?limit=1").json["messages"][0]["state"]
               == "confirmed", "the confirmation")
    assert texts(b) == ["\x01" * 4096]
    for body in [{}, {"to": "N0CALL-2"}, {"to": 2, "text": "hi"}, {"to": "N0CALL-2", "text": ""},
                 {"to": "N0CALL-2", "text": "x" * 4097}, {"too": "N0CALL-2", "text": "hi"},
                 {"to": "N0CALL-2", "text": "hi", "radio": "none"}]:
        answer = page.post("/messages", body)
        assert answer.status == 400 and answer.json["error"]
    assert page.get("/messages.json?after=x").status == 400
    assert page.post("/messages/cancel", {"id": 99}).status == 404


def type_text(browser, text):
    browser.evaluate("document.querySelector('.composer textarea').focus()")
    browser.call("Input.insertText", text=text)


def press_enter(browser):
    browser.call("Input.dispatchKeyEvent", type="keyDown", key="Enter", text="\r",
                 windowsVirtualKeyCode=13)


def draft(browser):
    return browser.evaluate("document.querySelector('.composer textarea')?.value")


@pytest.mark.slow
def test_a_conversation_on_a_phone(lab, stations, chromium):
    a, b, page = stations
    b.cli("ping", "N0CALL-1")
    chromium.emulate(390, 750, "dark")
    page.open_in(chromium, "#/messages")
    chromium.click(".heard-stations a", "N0CALL-2")
    chromium.wait_for(".limits", "0 of 4096 bytes")
    type_text(chromium, "Hello")
    press_enter(chromium)
    press_enter(chromium)
    chromium.wait_for(".bubble.out", "confirmed")
    assert texts(b) == ["Hello"]

    b.cli("message", "N0CALL-1", "<img src=x onerror=alert(1)>" + "W" * 80)
    assert "new" in chromium.wait_for(".bubble.in", "<img src=x")
    wait_until(lambda: a.status()["messages"]["unread"] == 0, "it to count as read")
    assert chromium.evaluate("document.documentElement.scrollWidth <= innerWidth && "
                             "document.querySelector('.composer').getBoundingClientRect().bottom"
                             "<= document.getElementById('menu').getBoundingClientRect().top")

    b.stop()
    a.stop()
    type_text(chromium, "Still there?")
    press_enter(chromium)
    chromium.wait_for(".composer .error", "Your text is kept")
    a.start()
    chromium.open("about:blank")
    page.open_in(chromium, "#/messages/n0call-2")
    chromium.wait_for(".limits", "12 of 4096 bytes")
    assert draft(chromium) == "Still there?"
    chromium.click(".composer button", "Send")
    chromium.click(".bubble .action", "Cancel")
    chromium.wait_for(".bubble.out", "failed")
    b.start()
    chromium.click(".bubble .action", "Retry")
    wait_until(lambda: "".join(chromium.texts(".bubble.out")).count("confirmed") == 2, "both marks")
    assert texts(b) == ["Still there?"] and draft(chromium) == "" and chromium.errors == []
