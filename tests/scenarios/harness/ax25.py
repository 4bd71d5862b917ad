"""AX.25 frames, built without the product's codec."""


def address(callsign, last=False, high_bit=False):
    """Seven bytes. A trailing * sets the has-been-repeated bit."""
    base, _, ssid = callsign.rstrip("*").partition("-")
    flags = 0x60 | int(ssid or 0) << 1 | last | (high_bit or callsign.endswith("*")) << 7
    return bytes(ord(c) << 1 for c in base.ljust(6)) + bytes([flags])


def ui_frame(source, destination, info=b"", path=(), pid=0xF0):
    hops = [source, *path]
    return (address(destination, high_bit=True)
            + b"".join(address(hop, last=i == len(path)) for i, hop in enumerate(hops))
            + bytes([0x03, pid]) + (info.encode() if isinstance(info, str) else info))
