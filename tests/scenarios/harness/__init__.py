"""Runs the real programs, from $LORATNC_BUILD, against the simulator. Start with Lab."""

from .ax25 import address, ui_frame
from .clients import Connection, KissClient, KissUtil, LineClient, kiss_frame
from .feed import TIMEOUT_S, Feed, wait_until
from .lab import Lab
from .process import BUILD, SOURCE, Process, program
from .simulator import Module, Simulator
from .station import Station, config_text

__all__ = [
    "BUILD", "SOURCE", "TIMEOUT_S", "Connection", "Feed", "KissClient", "KissUtil", "Lab",
    "LineClient", "Module", "Process", "Simulator", "Station", "address", "config_text",
    "kiss_frame", "program", "ui_frame", "wait_until",
]
