"""The web port's password."""

import pytest

from page import PASSWORD, Page, web_port
from terminal import Terminal


@pytest.fixture
def station(lab):
    port = web_port(lab)
    station = lab.station(lab.simulator("uhf")["uhf"], more_ports=[port], wait="ready")
    station.port, station.page = port, Page(port)
    return station


def session(page):
    return page.get("/live.json").json["session"]


def web_status(station):
    return next(port for port in station.status()["ports"] if port["type"] == "web")


def test_a_session_lasts_until_logout_or_a_new_password(lab, station):
    page, other = station.page, Page(station.port).log_in()
    assert session(page) == "out"
    assert page.post("/login", {"password": PASSWORD[:-1]}).status == 401 and not page.cookie
    cookie = page.post("/login", {"password": PASSWORD}).headers["Set-Cookie"]
    assert "HttpOnly" in cookie and "SameSite=Strict" in cookie and "Secure" not in cookie
    assert session(page) == "in" and page.cookie != other.cookie
    assert web_status(station)["sessions"] == 2
    assert 'loratnc_web_wrong_passwords_total{port="web"} 1' in page.get("/metrics").text

    stolen = page.cookie
    assert page.post("/logout").status == 200
    assert page.get("/live.json", Cookie=stolen).json["session"] == "out"
    assert session(other) == "in"

    lab.run("loratnc", "password", "-o", station.port["password_file"], input="\ufeff new one \r\n")
    assert session(other) == "out"
    assert page.post("/login", {"password": PASSWORD}).status == 401
    assert session(page.log_in(" new one ")) == "in"
    assert PASSWORD not in station.tail() + page.get("/status.json").text


def test_another_site_cannot_act_and_a_proxy_can(station):
    page = station.page.log_in()
    for origin in ("https://example.org", "null", "http://127.0.0.1:1", f"http://{page.host}.x"):
        assert page.post("/logout", Origin=origin).status == 403
    assert session(page) == "in"
    assert page.get("/").headers["X-Frame-Options"] == "DENY"
    proxied = page.post("/login", {"password": PASSWORD}, **{
        "Host": "localhost", "Origin": "https://pi.example:8443",
        "X-Forwarded-Host": "pi.example:8443", "X-Forwarded-Proto": "https"})
    assert proxied.headers["Set-Cookie"].endswith("; Secure")
    assert page.post("/logout", Origin=f"http://{page.host}").status == 200


def test_bad_bodies_and_guesses_are_refused(station):
    page = station.page
    for body in (b"password=x", b"[]", b'{"password": 5}', b'{"password": "\xff"}', b""):
        assert page.request("POST", "/login", body).status == 400
    assert page.post("/login", {"password": "x" * 100_000}).status == 413
    assert page.request("POST", "/login", iter([b"x" * 1000] * 3)).status == 413  # chunked
    assert page.request("POST", "/login", None, {"Content-Length": "9" * 12}).status == 413

    # The waits double, so however slow the host is, one of these comes too soon.
    answers = [page.post("/login", {"password": f"guess {n}"}) for n in range(14)]
    statuses = [answer.status for answer in answers]
    assert statuses[:5] == [401] * 5
    assert int(answers[statuses.index(429)].headers["Retry-After"]) >= 1
    station.wait_log("wrong password from 127.0.0.1")


def test_without_a_password_file_nobody_logs_in(lab):
    port = {"type": "web", "listen": f"127.0.0.1:{lab.free_port()}"}
    typed = {**web_port(lab), "name": "typed"}
    typed["password_file"].write_text("secret\n")
    station = lab.station(lab.simulator("uhf")["uhf"], more_ports=[port, typed], wait="ready")
    assert Page(port).post("/login", {"password": ""}).status == 405
    assert session(Page(port)) == "none"
    refusal = Page(typed).post("/login", {"password": "secret"})
    assert refusal.status == 503 and "loratnc password -o" in refusal.json["error"]
    station.wait_log("typed: nobody can log in: .* holds no password hash")


def test_the_command_asks_twice_unseen_and_spares_other_files(lab):
    path = lab.folder / "password"
    with Terminal(lab, "password", "-o", path) as terminal:
        screen = terminal.answer("New password", "first") + terminal.answer("again", "slip")
        screen += terminal.answer("New password", "first") + terminal.answer("again", "first")
        status, rest = terminal.finish()
    assert status == 0 and "The two differ" in screen and "first" not in screen + rest
    assert path.read_text().startswith("$y$") and path.stat().st_mode & 0o777 == 0o600

    before = path.read_text()
    for line, complaint in ((b"\n", "empty"), (b"x" * 300, "over 255"), (b"\xe9\n", "not UTF-8")):
        result = lab.run("loratnc", "password", "-o", path, input=line, text=False, check=False)
        assert complaint.encode() in result.stderr and path.read_text() == before
    path.write_text("radios = ();\n")
    result = lab.run("loratnc", "password", "-o", path, input="x\n", check=False)
    assert "not a password file" in result.stderr and path.read_text() == "radios = ();\n"
