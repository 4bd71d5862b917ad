"""The station page's settings under the service's sandbox, by the recipe in loratnc-web(7)."""

import json
import re
import shlex

from harness import SOURCE
from service import CONFIGURATION

DROP_IN = "/etc/systemd/system/loratnc.service.d/settings.conf"


def ask(guest, line, cookie="", body=None):
    text = "" if body is None else json.dumps(body)
    request = f"{line} HTTP/1.0\r\nCookie: {cookie}\r\nContent-Length: {len(text)}\r\n\r\n{text}"
    return guest.run(f"printf %s {shlex.quote(request)} | socat -,ignoreeof TCP:127.0.0.1:8080")


def set_callsign(guest, callsign):
    cookie = re.search(r"loratnc_8080=\w+", ask(guest, "POST /login", body={"password": "x"}))[0]
    version = re.search(r'"version": ?"(.*?)"', ask(guest, "GET /settings.json", cookie))[1]
    changes = {"station/0": {"callsign": callsign}}
    return ask(guest, "POST /settings", cookie, {"version": version, "changes": changes})


def test_the_page_saves_only_while_its_owner_allows_it(guest, service):
    guest.run("echo x | loratnc password")
    service.config["ports"].append({"type": "web", "password_file": "/etc/loratnc/password"})
    service.start()
    assert "may not write" in set_callsign(guest, "N1CALL")

    manual = (SOURCE / "man/loratnc-web.7").read_text().replace("\\e\n", "").replace("sudo ", "")
    guest.run(re.search(r"^install -D.*?(?=^\.Ed)", manual, re.MULTILINE | re.DOTALL)[0])
    assert "200 OK" in set_callsign(guest, "N1CALL")
    assert "N1CALL" in service.as_operator("loratnc status")
    guest.run("systemd-analyze security --threshold=20 loratnc.service")

    guest.run(f"rm {DROP_IN}; systemctl daemon-reload; systemctl restart loratnc")
    assert "may not write" in set_callsign(guest, "N2CALL")
    assert "N1CALL" in guest.run(f"cat {CONFIGURATION}")
    guest.run(f"chown root /etc/loratnc; rm /etc/loratnc/password {CONFIGURATION}.previous")
