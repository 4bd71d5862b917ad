"""The kernel's own AX.25 stack, with kissattach on our ptys: two stations in one guest."""

import random

import pytest
from harness import config_text, ui_frame

FAR_PTY = "/run/far/kiss2"  # kissattach locks a terminal by the last part of its name
AXPORTS = "/etc/ax25/axports"


def interface_of(guest, callsign):
    """Its index and name, which change if it is ever attached anew."""
    return guest.wait_for(f"ip -oneline link show up | grep 'link/ax25 {callsign} '").split()[:2]


def attach_near_station(guest, service):
    """By the manual: the sample axports and the template unit."""
    service.start()
    guest.run(f"cp /usr/share/doc/loratnc/examples/axports {AXPORTS}")
    guest.run("systemctl enable --now loratnc-kissattach@lora")
    service.wait_up()


def attach_far_station(guest, service, sim, **radio_keys):
    """By hand: a second daemon, and plain kissattach."""
    guest.plug("far", sim["far"].device)
    config = service.station("N0CALL-2", "far", FAR_PTY)
    config["radios"][0].update(radio_keys)
    guest.write("/tmp/trial-far.conf", config_text(config))
    service.in_background("far", "-p RuntimeDirectory=far loratncd -c /tmp/trial-far.conf")
    service.wait_log("^far: up: ")
    guest.run(f"echo 'far N0CALL-2 0 160 2 the far station' >>{AXPORTS}")
    service.in_background("attach", f"-p ExitType=cgroup kissattach {FAR_PTY} far")
    interface_of(guest, "N0CALL-2")


def test_ui_frames_cross_both_ways_from_the_very_first(guest, service, sim):
    attach_near_station(guest, service)
    attach_far_station(guest, service, sim)
    service.in_background("listen", "-p StandardOutput=file:/tmp/trial-heard stdbuf -oL axlisten")
    guest.wait_for("test $(wc -l </proc/net/packet) -gt 1")

    # The kernel sends the first two with a SMACK and a FlexNet checksum.
    for port, module, callsign, listener in (("lora", "uhf", "N0CALL-1", "far"),
                                             ("far", "far", "N0CALL-2", "lora")):
        texts = [f"{port} says {number}" for number in range(3)]
        for text in texts:
            guest.run(f"beacon -s -d CQ {port} '{text}'")
            guest.wait_for(f"grep -a -A1 '^{listener}: fm {callsign} to CQ' /tmp/trial-heard | "
                           f"grep -a '{text}'")
        assert sim[module].wait_sent(3) == [ui_frame(callsign, "CQ", text) for text in texts]


@pytest.mark.parametrize("link", ["raw", "flavor1"])
def test_a_connected_transfer_lasts_through_a_restart_of_the_daemon(link, guest, service, sim):
    service.config["radios"][0].update(link=link, node=1 if link == "flavor1" else None)
    attach_near_station(guest, service)
    attach_far_station(guest, service, sim, link=link, node=2 if link == "flavor1" else None)
    interface = interface_of(guest, "N0CALL-1")

    data = random.Random(25).randbytes(2048).replace(b"\n", b"\r")  # as axcall would
    guest.run(f"echo {data.hex().upper()} | basenc --base16 -d >/tmp/trial-sent")
    guest.write("/tmp/trial-ax25d.conf", "[N0CALL-2 VIA far]\n"
                "default * * * * * * - root /bin/dd dd of=/tmp/trial-received bs=256 status=none\n")
    service.in_background("server", "-p ExitType=cgroup ax25d -c /tmp/trial-ax25d.conf")
    guest.wait_for("grep 'N0CALL-2 ' /proc/net/ax25")
    guest.run("mkfifo /tmp/trial-in")
    service.in_background("call", "sh -c 'exec axcall -8 -r -R -S -s N0CALL-1 lora N0CALL-2 "
                          "<>/tmp/trial-in'")

    guest.run("head -c 1024 /tmp/trial-sent >/tmp/trial-in")
    guest.wait_for("test -s /tmp/trial-received")
    guest.run("systemctl restart loratnc; tail -c +1025 /tmp/trial-sent >/tmp/trial-in")
    guest.wait_for("cmp /tmp/trial-sent /tmp/trial-received")
    assert interface_of(guest, "N0CALL-1") == interface
    assert sum(map(len, sim["uhf"].sent())) > len(data)


def test_the_interface_goes_and_returns_with_the_daemon(guest, service, sim):
    attach_near_station(guest, service)
    guest.run("systemctl stop loratnc")
    service.wait_log("^Waiting for /run/loratnc/kiss")
    assert "link/ax25" not in guest.run("ip link")
    guest.run("systemctl start loratnc")
    interface_of(guest, "N0CALL-1")
    guest.run("beacon -s -d CQ lora back")
    assert sim["uhf"].wait_sent() == [ui_frame("N0CALL-1", "CQ", "back")]
