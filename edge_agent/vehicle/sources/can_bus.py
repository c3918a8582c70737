"""A live J1939 bus through python-can. Nothing here, or anywhere in Wearwatch, sends a frame.

A silent bus is no fault, since it sleeps with the ignition; an interface that cannot be opened or read is.
"""

import contextlib
import logging
from collections.abc import Iterable, Iterator
from typing import Any

import can

from edge_agent.contract.sources import CanBus
from edge_agent.errors import WearwatchError
from edge_agent.vehicle.sources.j1939 import COARSE_DISTANCE, FINE_DISTANCE, PGN_MASK, Decoder, sender_of
from edge_agent.vehicle.sources.presence import OnFault, Presence
from edge_agent.vehicle.sources.senders import DistanceCounter, HeldSender

SOURCE = "can"
STALE_S = 3.0
MAX_FRAMES_A_POLL = 500  # five times what a full bus carries between polls; sampling must go on whatever it does

# Adapters that python-can can ask to withhold even the acknowledge bit. For socketcan, `ip link` does that.
_LISTEN_ONLY: dict[str, dict[str, Any]] = {
    "slcan": {"listen_only": True},
    "pcan": {"state": can.BusState.PASSIVE},
    "kvaser": {"driver_mode": False},
}

# It warns anew of each half-opened bus, which at every retry would fill the log.
logging.getLogger("can.bus").setLevel(logging.ERROR)


def open_bus(settings: CanBus, identifiers: Iterable[int] = ()) -> can.BusABC:
    """With `identifiers`, the kernel drops every other frame before it costs this process anything."""
    options = dict(_LISTEN_ONLY.get(settings.interface, {}))
    if settings.interface == "socketcan":
        # Only here: elsewhere python-can filters by itself, and then reports each dropped frame as an empty queue.
        options["can_filters"] = [{"can_id": wanted, "can_mask": PGN_MASK, "extended": True} for wanted in identifiers]
    else:
        options["bitrate"] = settings.bitrate
    try:
        return can.Bus(settings.channel, settings.interface, ignore_config=True, **options)
    except Exception as error:  # each of its drivers fails in its own way
        raise WearwatchError(f"cannot open {settings.interface} {settings.channel}: {error}") from error


def receive(bus: can.BusABC, timeout_s: float) -> can.Message | None:
    try:
        return bus.recv(timeout_s)
    except Exception as error:
        raise WearwatchError(f"cannot read the CAN interface: {error}") from error


def is_j1939(frame: can.Message) -> bool:
    return frame.is_extended_id and not (frame.is_error_frame or frame.is_remote_frame or frame.is_fd)


class CanSource:
    def __init__(self, settings: CanBus, signals: Iterable[str], on_fault: OnFault) -> None:
        self._settings = settings
        self._presence = Presence(SOURCE, on_fault)
        fixed = {str(name): sender for name, sender in settings.senders.items()}
        self._held = {name: HeldSender(fixed.get(name)) for name in signals}
        self._decoder = Decoder([FINE_DISTANCE, COARSE_DISTANCE, *self._held])
        self._distance = DistanceCounter(fixed)
        self._latest: dict[str, tuple[float, float]] = {}
        self._bus: can.BusABC | None = None

    def poll(self, now_s: float) -> int | None:
        """Take in what has arrived. Return the total distance, if it was among that."""
        total_m = None
        for frame in self._frames(now_s):
            sender = sender_of(frame.arbitration_id)
            for name, value in self._decoder.decode(frame.arbitration_id, frame.data):
                if value is None:
                    continue
                if name in self._held and self._held[name].accepts(sender, now_s):
                    self._latest[name] = now_s, value
                if name in (FINE_DISTANCE, COARSE_DISTANCE):
                    readings = self._distance.offer(name, sender, now_s, int(value))
                    total_m = readings[-1][1] if readings else total_m
        return total_m

    def value(self, name: str, now_s: float) -> float | None:
        latest = self._latest.get(name)
        return latest[1] if latest and now_s - latest[0] <= STALE_S else None

    def _frames(self, now_s: float) -> Iterator[can.Message]:
        if now_s < self._presence.retry_at_s:
            return
        try:
            if self._bus is None:
                self._bus = open_bus(self._settings, self._decoder.identifiers)
            for _ in range(MAX_FRAMES_A_POLL):
                frame = receive(self._bus, 0)
                if frame is None:
                    break
                if is_j1939(frame):
                    yield frame
        except WearwatchError as error:
            self.close()
            self._presence.failed(now_s, error)
        else:
            self._presence.works()

    def close(self) -> None:
        if self._bus is not None:
            with contextlib.suppress(Exception):  # an unplugged adapter cannot be shut down politely
                self._bus.shutdown()
            self._bus = None
