"""A station with every kind of link and port, each with traffic. Make it inside a Host."""

import socket
import struct

from aprs_network import Server
from harness import TIMEOUT_S, wait_until
from harness.simulator import spi_environment
from namespaces import Host
from page import web_port

HOME = {"latitude": 50.93, "longitude": 5.33}
AGWPE_PORT, WEB_PORT = 8000, 8080


def agwpe_request(kind, source, destination="", data=b""):
    return struct.pack("<B3xcxBx10s10sI4x", 0, kind, 0xF0, source.encode(), destination.encode(),
                       len(data)) + data


def end_of_link(host):
    return [{"type": "ip", "address": f"10.44.0.{host}/24",
             "routes": f"10.45.{host}.0/24 via 10.44.0.{3 - host}"},
            {"type": "agwpe", "listen": f"127.0.0.1:{AGWPE_PORT}", "radios": ["link"]}]


class BusyStation:
    url = f"http://127.0.0.1:{WEB_PORT}/"

    def __init__(self, lab):
        self.lab = lab
        self.air = air = lab.simulator("link:sx126x:meshadv-pi", "far:wio-e5:230400", "aprs",
                                       "slots", "rnode:meshcore")
        self.home = lab.station(
            lab.radio(air["link"], link="arq", frequency=915.0),
            lab.radio(air["aprs"], link="lora-aprs", role="igate", spreading_factor=9,
                      transmit_frequency=433.9, transmit_spreading_factor=10, duty_cycle=10),
            lab.radio(air["slots"], link="aprs438", role="igate", reservation=True),
            lab.radio(air["rnode"], link="rnode", frequency=917.0),
            station=HOME, start=False,
            ports=[*end_of_link(1), {"type": "kiss"}, Server(lab).port_entry(gate_clients=True),
                   {"type": "digipeater", "mode": "fill-in", "radios": ["aprs"]},
                   {"type": "files"}, {"type": "history"},
                   {**web_port(lab), "listen": f"127.0.0.1:{WEB_PORT}"}])
        self.home.start(env=spi_environment([air["link"]]))
        self.far_host = Host(lab)
        with self.far_host.entered():
            self.far = lab.station(air["far"], name="link", link="arq", frequency=915.0,
                                   baud=230400, ports=end_of_link(2))
            self.callee = self._agwpe_client("N0CALL-2")
        self.caller = self._agwpe_client("N0CALL-1")
        self._make_traffic()
        self.home.cli("history")  # has it written

    def port(self, kind):
        return next(port for port in self.home.status()["ports"] if port["type"] == kind)

    def _agwpe_client(self, callsign):
        client = self.lab.enter_context(
            socket.create_connection(("127.0.0.1", AGWPE_PORT), TIMEOUT_S))
        client.sendall(agwpe_request(b"X", callsign))
        client.recv(1)
        return client

    def _make_traffic(self):
        self.caller.sendall(agwpe_request(b"C", "N0CALL-1", "N0CALL-2"))
        self.caller.sendall(agwpe_request(b"D", "N0CALL-1", "N0CALL-2", b"hello\r"))
        self.far_host.socket("10.44.0.1", socket.SOCK_DGRAM).sendto(b"hello", ("10.44.0.1", 9))
        for copies in 0, 1:
            self.air["aprs"].inject(b"<\xff\x01N0CALL-9>APRS,WIDE1-1:!5052.00N/00517.00E>")
            wait_until(lambda: self.port("digipeater")["not_repeated"]["duplicate"] == copies
                       and self.home.radio_status(1)["counters"]["sent"] == 1, "the digipeater")
        wait_until(lambda: self.port("ip")["from_air"]["datagrams"], "the datagram")
        wait_until(lambda: any(each["sent_bytes"] for each in self.port("agwpe")["connections"]),
                   "the connection's data")
