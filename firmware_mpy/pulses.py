"""Distance and speed from the speed sensor's pulses, in integers, with no pulse lost to rounding.

Pulses must be counted while Python is held up. The ESP32 has a counter for that; the RP2 has hard interrupts.
"""

import machine
from machine import Pin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_COUNT_MASK = 0xFFFFFFF  # keeps the count a small integer, as an interrupt handler may not allocate
_GLITCH_NS = 10_000


class Pulses:
    def __init__(self, pin: int, per_km: float) -> None:
        self._per_10_km = round(per_km * 10)
        self._count = self._taken = self._remainder = self._recent_mm = self._recent_ms = 0
        self.speed = 0  # thousandths of a km/h
        line: Any = Pin(pin, Pin.IN, Pin.PULL_UP)
        counter = getattr(machine, "Counter", None)
        self._counter = counter(0, line, filter_ns=_GLITCH_NS) if counter else None
        if not counter:
            line.irq(self._on_edge, Pin.IRQ_RISING, hard=True)

    def _on_edge(self, _pin: "Any") -> None:
        self._count = self._count + 1 & _COUNT_MASK

    def take_metres(self, elapsed_ms: int) -> int:
        """Whole metres since the previous call, which was `elapsed_ms` ago."""
        count: int = self._counter.value() if self._counter else self._count
        pulses = count - self._taken & _COUNT_MASK
        self._taken = count
        self._remainder += pulses * 10_000
        metres = self._remainder // self._per_10_km
        self._remainder -= metres * self._per_10_km

        self._recent_mm += pulses * (10_000_000 // self._per_10_km)
        self._recent_ms += elapsed_ms
        if self._recent_ms >= 1000:
            self.speed = self._recent_mm * 36 // self._recent_ms * 100
            self._recent_mm = self._recent_ms = 0
        return metres
