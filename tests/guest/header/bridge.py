"""Does to a simulated board what the guest's kernel does to its header (header.c).

Runs with the simulator's library preloaded. Its standard input is the socket from the guest.
"""

import ctypes
import fcntl
import os
import select
import socket
import struct

TRANSFER, INPUT, OUTPUT, SENSE, EDGE = range(5)
HEAD = struct.Struct("<BBBxII")

# From linux/gpio.h and linux/spi/spidev.h
GET_LINE, GET_VALUES, SET_VALUES = 0xC250B407, 0xC010B40E, 0xC010B40F
FLAGS = {INPUT: 0x04 | 0x10, OUTPUT: 0x08}  # an input reports rising edges
OUTPUT_VALUES = 2
SPI_MESSAGE, SPI_MODE = 0x40206B00, 0x40016B01


class Board:
    def __init__(self):
        self.chip = os.open("/dev/gpiochip4", os.O_RDWR)
        self.buses = [os.open(f"/dev/spidev0.{number}", os.O_RDWR) for number in (0, 1)]
        self.lines = {INPUT: {}, OUTPUT: {}}

    def take(self, kind, pin, level):
        if kind == OUTPUT and pin in self.lines[OUTPUT]:
            fcntl.ioctl(self.lines[OUTPUT][pin], SET_VALUES, struct.pack("QQ", level, 1))
            return
        for lines in self.lines.values():
            if pin in lines:
                os.close(lines.pop(pin))
        request = bytearray(struct.pack("I252x32sQI20xI4xQQ216xI28x", pin, b"guest", FLAGS[kind], 1,
                                        OUTPUT_VALUES, level, 1, 1))
        fcntl.ioctl(self.chip, GET_LINE, request)
        self.lines[kind][pin], = struct.unpack("i", request[-4:])

    def sense(self, pin):
        line = self.lines[INPUT].get(pin) or self.lines[OUTPUT][pin]
        return fcntl.ioctl(line, GET_VALUES, struct.pack("QQ", 0, 1))[0]

    def transfer(self, number, mode, rate_hz, data):
        buffer = ctypes.create_string_buffer(data, len(data))
        address = ctypes.addressof(buffer)
        fcntl.ioctl(self.buses[number], SPI_MODE, bytes([mode]))
        fcntl.ioctl(self.buses[number], SPI_MESSAGE,
                    struct.pack("QQII8x", address, address, len(data), rate_hz))
        return buffer.raw

    def risen(self):
        pins = {line: pin for pin, line in self.lines[INPUT].items()}
        return [pins[line] for line in select.select(pins, [], [], 0)[0] if os.read(line, 4096)]


def answer(board, guest):
    kind, number, mode, value, length = HEAD.unpack(guest.recv(HEAD.size, socket.MSG_WAITALL))
    data, result = guest.recv(length, socket.MSG_WAITALL) if length else b"", 0
    if kind == TRANSFER:
        data = board.transfer(number, mode, value, data)
    elif kind == SENSE:
        result = board.sense(number)
    else:
        board.take(kind, number, value)
    return HEAD.pack(kind, number, mode, result, length) + data


def main():
    board, guest = Board(), socket.socket(fileno=0)
    guest.setblocking(True)
    while True:
        ready = select.select([guest, *board.lines[INPUT].values()], [], [])[0]
        reply = answer(board, guest) if guest in ready else b""
        edges = [HEAD.pack(EDGE, pin, 0, 0, 0) for pin in board.risen()]
        guest.sendall(b"".join(edges) + reply)


if __name__ == "__main__":
    main()
