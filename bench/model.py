"""What airtime and UART bytes alone allow a Wio-E5. It shares no code with the product."""

import math
from dataclasses import dataclass

FLAVOR1_HEADER_BYTES = 12
PREAMBLE_SYMBOLS = 12


@dataclass(frozen=True)
class Setup:
    """Times are for Flavor #1 frames, by the length of their payload."""

    spreading_factor: int = 7
    bandwidth_khz: int = 500
    baud: int = 230400

    def __str__(self) -> str:
        return f"SF{self.spreading_factor}/{self.bandwidth_khz} kHz, {self.baud} baud"

    def uart_s(self, *lines: str) -> float:
        return sum(len(line) + len("\r\n") for line in lines) * 10 / self.baud

    def airtime_s(self, length: int) -> float:
        """Semtech's formula at 4:5, with header and CRC, and no low data rate optimisation."""
        sf = self.spreading_factor
        blocks = math.ceil((8 * (FLAVOR1_HEADER_BYTES + length) - 4 * sf + 44) / (4 * sf))
        return (PREAMBLE_SYMBOLS + 4.25 + 8 + 5 * blocks) * (1 << sf) / (1000 * self.bandwidth_khz)

    def command_s(self, length: int) -> float:
        return self.uart_s(f"AT+TEST=TXLRPKT,{_quoted(length)}")

    def burst_cycle_s(self, length: int) -> float:
        """The echo runs during the airtime, and TX DONE waits for both."""
        echo_s = self.uart_s(f"+TEST: TXLRPKT {_quoted(length)}")
        return (self.command_s(length) + max(self.airtime_s(length), echo_s)
                + self.uart_s("+TEST: TX DONE"))

    def one_way_s(self, length: int) -> float:
        """From the sending host to the receiving one."""
        return self.command_s(length) + self.airtime_s(length) + self.uart_s(
            f"+TEST: LEN:{FLAVOR1_HEADER_BYTES + length}, RSSI:-60, SNR:9",
            f"+TEST: RX {_quoted(length)}")


def _quoted(length: int) -> str:
    return '"' + "00" * (FLAVOR1_HEADER_BYTES + length) + '"'
