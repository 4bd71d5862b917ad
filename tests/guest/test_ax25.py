"""The kernel's own AX.25 stack, with kissattach on our ptys."""

import random

import pytest
from agw import agw_station
from guest import PATIENCE_S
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


@pytest.mark.parametrize("missing, reason", [("/lib/modules/*/kernel/drivers/net/hamradio", "7.1"),
                                             ("/usr/sbin/kissattach", "Install ax25-tools")])
def test_the_unit_fails_once_where_it_can_never_work(missing, reason, guest, service):
    path = guest.run(f"modprobe --remove mkiss; echo {missing}")
    guest.run(f"mv {path} /root/hidden")
    try:
        guest.run("! systemctl start loratnc-kissattach@lora")
    finally:
        guest.run(f"mv /root/hidden {path}")
    service.wait_log(f"{reason}.* loratnc-agwpe")
    assert guest.run("systemctl show -p SubState -p NRestarts loratnc-kissattach@lora").split() == [
        "NRestarts=0", "SubState=failed"]


@pytest.mark.parametrize("loss", [0, 0.1])
@pytest.mark.parametrize("caller, modulus", [("kernel", 8), ("kernel", 128), ("agwpe", 128)])
def test_the_kernel_and_an_agwpe_port_trade_a_file_each_way(caller, modulus, loss, guest, service,
                                                            lab, sim):
    attach_near_station(guest, service)
    interface = interface_of(guest, "N0CALL-1")[1].rstrip(":")
    guest.run(f"sysctl net.ax25.{interface}.ax25_default_mode={int(modulus == 128)}")
    far = agw_station(lab, sim["far"])
    client = far.agw().register("N0CALL-2")
    for ends in ("uhf", "far"), ("far", "uhf"):
        sim.path(*ends, loss=loss)

    ours, theirs = (random.Random(seed).randbytes(3000).replace(b"\n", b"\r") for seed in (1, 2))
    guest.run(f"echo {theirs.hex().upper()} | basenc --base16 -d >/tmp/trial-sent")
    guest.run(f"echo {ours.hex().upper()} | basenc --base16 -d >/tmp/trial-expected")
    if caller == "agwpe":
        guest.write("/tmp/trial-serve", "dd if=/tmp/trial-sent bs=160 status=none\n"
                    "exec dd of=/tmp/trial-received bs=512 status=none\n")
        guest.write("/tmp/trial-ax25d.conf", "[N0CALL-1 VIA lora]\n"
                    "default * * * * * * - root /bin/sh sh /tmp/trial-serve\n")
        service.in_background("server", "-p ExitType=cgroup ax25d -c /tmp/trial-ax25d.conf")
        guest.wait_for("grep 'N0CALL-1 ' /proc/net/ax25")
        client.call("N0CALL-2", "N0CALL-1", PATIENCE_S)
    else:
        guest.run("mkfifo /tmp/trial-in")
        service.in_background("call", "sh -c 'exec axcall -8 -r -R -S lora N0CALL-2 "
                              "<>/tmp/trial-in >/tmp/trial-received'")
        client.receive("C", PATIENCE_S)
        guest.run("cat /tmp/trial-sent >/tmp/trial-in")

    client.send_data("N0CALL-2", "N0CALL-1", ours)
    assert client.receive_data(len(theirs), PATIENCE_S) == theirs
    guest.wait_for("tr '\\n' '\\r' </tmp/trial-received | cmp - /tmp/trial-expected")
    assert far.agw_status()["connections"][0]["modulus"] == modulus or loss  # SABME can be lost
    client.send("d", "N0CALL-2", "N0CALL-1")
    assert client.receive("d", PATIENCE_S).data == b"*** DISCONNECTED From Station N0CALL-1\r\0"
