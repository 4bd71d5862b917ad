"""A station that walks away and comes back during a download, on an adaptive link."""

import json
import random
import socket
import subprocess
import threading
import time

from demo import FEND, PATIENCE_S, Programs, free_ports, kiss_frame, main

STATION = """\
station = {{ callsign = "N0CALL-{node}"; }};
control_socket = "{folder}/control{node}";
state_directory = "{folder}/state{node}";
radios = ( {{ name = "lora"; device = "{folder}/module{node}"; baud = 230400;
             link = "arq"; frequency = 915; adaptive = true; }} );
ports = ( {{ type = "kiss"; listen = "127.0.0.1:{kiss_port}"; }}{more_ports} );
"""
PAGE = ', {{ type = "web"; listen = "127.0.0.1:{web_port}"; }}'
# Seconds and path loss. At 22 dBm, SF7 ends at 137.5 dB and SF11 at 147.5 dB.
WALK = "0:126 15:133 50:144 65:144 100:133 115:126 repeat"
FRAME_BYTES = 224
LINE_S = 5
BAR_BYTES_S = 60


def start_stations(programs: Programs, kiss_ports: list[int], web_port: int) -> None:
    folder = programs.folder
    programs.start("simulator", "loratnc-sim", f"--directory={folder}",
                   "module1:wio-e5:230400", "module2:wio-e5:230400")
    programs.wait_for("simulator", "ready")
    for node, kiss_port in enumerate(kiss_ports, 1):
        configuration = folder / f"station{node}.conf"
        configuration.write_text(STATION.format(
            node=node, folder=folder, kiss_port=kiss_port,
            more_ports=PAGE.format(web_port=web_port) if node == 1 else ""))
        programs.start(f"station{node}", "loratncd", "-c", str(configuration))
        programs.wait_for(f"station{node}", "lora: up:")
    programs.order("path * * fading_db=1")
    programs.order(f"script * * {WALK}")


def serve(server: socket.socket) -> None:
    """Random bytes, which do not compress, without the two that KISS would escape."""
    plain = bytes(byte for byte in range(256) if byte not in b"\xc0\xdb")
    header = kiss_frame(2, 1, "").removesuffix(FEND)
    try:
        while True:
            server.sendall(header + bytes(random.choices(plain, k=FRAME_BYTES)) + FEND)
    except OSError:
        return


def download(client: socket.socket) -> None:
    try:
        while client.recv(4096):
            pass
    except OSError:
        return


def progress(programs: Programs) -> str:
    """As the walker's status has it."""
    status = subprocess.run(
        [programs.build / "loratnc", "-s", programs.folder / "control1", "status", "--json"],
        capture_output=True, check=True).stdout
    for peer in json.loads(status)["radios"][0]["peers"]:
        if peer["margin_db"] is not None:
            return str(f"{peer['rssi_dbm']:4.0f} dBm  SF{peer['spreading_factor']:<2}"
                       f"  {peer['margin_db']:+5.1f} dB  {peer['received_bytes'] / 1000:5.0f} kB"
                       f"  {peer['receive_bytes_s']:4.0f} B/s "
                       + "#" * round(peer["receive_bytes_s"] / BAR_BYTES_S))
    return "calling"


def walk(programs: Programs, kiss_port: int, web_port: int) -> None:
    *kiss_ports, web_port = free_ports(kiss_port, kiss_port + 1, web_port)
    print("N0CALL-1 downloads from N0CALL-2, while it walks out of SF7's range and back.\n"
          "Both have simulated Wio-E5 modules, and call at SF11 and 500 kHz.\n")
    start_stations(programs, kiss_ports, web_port)
    for job, port in zip((download, serve), kiss_ports):
        client = programs.enter_context(socket.create_connection(("127.0.0.1", port), PATIENCE_S))
        client.settimeout(None)
        threading.Thread(target=job, args=[client], daemon=True).start()
    print(f"  Station page       http://127.0.0.1:{web_port}/\n\n"
          "A walk takes two minutes. Ctrl-C stops it all.\n\n"
          "   time    signal  rate    margin   arrived     speed")
    began_s = time.monotonic()
    while True:
        time.sleep(LINE_S - (time.monotonic() - began_s) % LINE_S)
        programs.check()
        print(f"  {time.monotonic() - began_s:3.0f} s  {progress(programs)}")


if __name__ == "__main__":
    main(walk)
