"""Runs the real programs, from $LORATNC_BUILD, against the simulator. Start with Lab."""

from .ax25 import address, ui_frame
from .clients import Connection, KissClient, KissUtil, LineClient, kiss_frame, prompt_socket
from .clock import BUILD, SOURCE, TIMEOUT_S, clock
from .feed import Feed, wait_until
from .lab import Lab
from .process import Process, program
from .simulator import Module, Simulator
from .station import Station, config_text

__all__ = [
    "BUILD", "SOURCE", "TIMEOUT_S", "Connection", "Feed", "KissClient", "KissUtil", "Lab",
    "LineClient", "Module", "Process", "Simulator", "Station", "address", "clock",
    "config_text", "kiss_frame", "program", "prompt_socket", "ui_frame", "wait_until",
]
