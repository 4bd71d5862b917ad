"""Frames both ways between loratncd and the Ada driver, on both flavors."""

import time

from .model import Setup
from .rig import NETWORK, payloads, rig_of
from .senders import NoPeer, Peer
from .table import SKIP, Table, verdict

TURN_S = 0.1  # ample for either side to be listening again


def exchange(link: str, longest: int, peer_network: str) -> tuple[int, int, int]:
    """How many frames went each way, and how many reached the peer and loratncd intact."""
    frames = [payloads(1, length)[0] for length in (1, 20, longest)]
    to_peer = from_peer = 0
    with rig_of(Setup(), "ours", "theirs") as rig:
        peer = Peer(rig, "theirs", link, peer_network)
        station = rig.station("ours", link=link)
        client = station.kiss()
        us = (NETWORK if link == "flavor2" else "-", rig.node("ours"))
        address = str(rig.node("theirs"))
        if link == "flavor2":
            address = f"{peer_network}:{address}"

        for frame in frames:
            client.send(frame)
            to_peer += peer.receive() == (*us, frame)
            station.cli("send", "--to", address, "x" * len(frame))
            to_peer += peer.receive() == (*us, b"x" * len(frame))
            for destination in ("CQ", 0), (NETWORK, rig.node("ours")):
                time.sleep(TURN_S)
                peer.send(frame, *destination)
                from_peer += client.receive() == frame
            time.sleep(TURN_S)
    return 2 * len(frames), to_peer, from_peer


def exchanges() -> Table:
    table = Table(["link", "payloads", "to the Ada driver", "from it", ""])
    for link, longest, peer_network in ("flavor1", 241, NETWORK), ("flavor2", 231, "N0PEER"):
        lengths = f"1, 20 and {longest} B"
        try:
            sent, to_peer, from_peer = exchange(link, longest, peer_network)
            table.add(link, lengths, f"{to_peer} of {sent}", f"{from_peer} of {sent}",
                      verdict(sent == to_peer == from_peer))
        except NoPeer as reason:
            table.add(link, lengths, SKIP, SKIP, "")
            table.notes.append(str(reason))
    return table
