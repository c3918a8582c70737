"""Decodes the J1939 and FMS messages of use here. No I/O.

A message is matched by its parameter group (PGN) alone, since priority and sender vary by maker. Each field is
checked by itself: a real frame may carry a valid trip beside a missing total. A field that is not available, in
error, reserved or cut off is None, never a number.
"""

from collections.abc import Iterable
from datetime import UTC, datetime
from typing import NamedTuple

PGN_MASK = 0x3FFFF00  # the identifier's data page, format and specific bytes
FINE_DISTANCE = "odometer_m"
COARSE_DISTANCE = "coarse_odometer_m"
TIME = "time"

_LARGEST_VALID_BYTE = 0xFA
_AIR = 65198


class Signal(NamedTuple):
    name: str
    pgn: int
    byte: int  # counted from 1, as the standard does
    size: int = 1  # bytes, low first
    scale: float = 1
    offset: float = 0
    bit: int | None = None  # for a two-bit state: its lower bit, counted from 1

    def decode(self, data: bytes | bytearray) -> float | None:
        field = data[self.byte - 1 : self.byte - 1 + self.size]
        if len(field) < self.size:
            return None
        if self.name == TIME:
            return _unix_seconds(field)
        if self.bit is not None:
            state = field[0] >> self.bit - 1 & 0b11
            return state if state < 2 else None
        if field[-1] > _LARGEST_VALID_BYTE:
            return None
        return int.from_bytes(field, "little") * self.scale + self.offset


SIGNALS = {
    signal.name: signal
    for signal in (
        Signal(FINE_DISTANCE, 65217, 1, 4, 5),
        Signal(COARSE_DISTANCE, 65248, 5, 4, 125),
        Signal("speed_kmh", 65265, 2, 2, 1 / 256),
        Signal("parking_brake", 65265, 1, bit=3),
        Signal("brake_switch", 65265, 4, bit=5),
        Signal("clutch_switch", 65265, 4, bit=7),
        Signal("supply_air_kpa", _AIR, 1, scale=8),
        Signal("parking_air_kpa", _AIR, 2, scale=8),
        Signal("brake_air_1_kpa", _AIR, 3, scale=8),
        Signal("brake_air_2_kpa", _AIR, 4, scale=8),
        Signal("auxiliary_air_kpa", _AIR, 5, scale=8),
        Signal("suspension_air_kpa", _AIR, 6, scale=8),
        Signal("compressor", _AIR, 7, bit=1),
        Signal("powertrain_air_kpa", _AIR, 8, scale=8),
        Signal("ambient_c", 65269, 4, 2, 1 / 32, -273),
        Signal("driveline_engaged", 61442, 1, bit=1),
        Signal("output_shaft_rpm", 61442, 2, 2, 1 / 8),
        Signal("clutch_slip_percent", 61442, 4, scale=0.4),
        Signal("input_shaft_rpm", 61442, 6, 2, 1 / 8),
        Signal("engine_rpm", 61444, 4, 2, 1 / 8),
        Signal(TIME, 65254, 1, 6),
    )
}


class Decoder:
    def __init__(self, names: Iterable[str] = SIGNALS) -> None:
        # Keyed by the identifier's own bits. All these groups are broadcasts, so no byte of that is a destination.
        self._by_group: dict[int, list[Signal]] = {}
        self._reporting_no_air: set[int] = set()
        for name in dict.fromkeys(names):
            self._by_group.setdefault(SIGNALS[name].pgn << 8, []).append(SIGNALS[name])

    @property
    def identifiers(self) -> list[int]:
        """What the identifier of a frame of interest is under PGN_MASK."""
        return list(self._by_group)

    def decode(self, identifier: int, data: bytes | bytearray) -> list[tuple[str, float | None]]:
        signals = self._by_group.get(identifier & PGN_MASK, ())
        if signals and signals[0].pgn == _AIR and self._is_lone_blank(sender_of(identifier), data):
            return [(signal.name, None) for signal in signals]
        return [(signal.name, signal.decode(data)) for signal in signals]

    def _is_lone_blank(self, sender: int, data: bytes | bytearray) -> bool:
        """A controller that restarts sends zero for every tank once. Tanks that are really empty stay so."""
        if 0 not in data[:6] or not set(data[:6]) <= {0, 0xFF}:
            self._reporting_no_air.discard(sender)
            return False
        first = sender not in self._reporting_no_air
        self._reporting_no_air.add(sender)
        return first


def sender_of(identifier: int) -> int:
    return identifier & 0xFF


def _unix_seconds(field: bytes | bytearray) -> int | None:
    if max(field) > _LARGEST_VALID_BYTE:
        return None
    quarter_seconds, minute, hour, month, quarter_days, year = field
    try:
        moment = datetime(1985 + year, month, (quarter_days + 3) // 4, hour, minute, quarter_seconds // 4, tzinfo=UTC)
    except ValueError:  # a day or month of zero means that the clock was never set
        return None
    return int(moment.timestamp())
