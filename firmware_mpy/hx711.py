"""The HX711 bridge amplifier on two pins: channel A, gain 128, with RATE high for 80 conversions a second.

A clock pulse longer than 60 microseconds powers the chip down, so interrupts are off during each. There is no
checksum, so the patterns that a broken transfer leaves are dropped. A read never waits and allocates nothing.
"""

from machine import Pin, disable_irq, enable_irq

_BITS = 24
_SIGN = 0x800000
_NEAR_COUNTS = 4096


class Hx711:
    name = "hx711"

    def __init__(self, data_pin: int, clock_pin: int, supply_v: float) -> None:
        self.scale = (supply_v * 1000 / 128 / 2**_BITS, -_SIGN, _SIGN - 1)
        self._data = Pin(data_pin, Pin.IN, Pin.PULL_UP)  # so that a missing chip is never ready
        self._clock = Pin(clock_pin, Pin.OUT, value=0)
        self._previous = _SIGN

    def read(self, _source: int) -> "int | None":
        data, clock = self._data, self._clock
        if data.value():
            return None
        word = 0
        for _ in range(_BITS + 1):
            state = disable_irq()
            clock.value(1)
            clock.value(0)
            enable_irq(state)
            word = word << 1 | data.value()
        if not word & 1:  # the 25th pulse raises the line, unless it is shorted
            return None
        word >>= 1
        count = (word ^ _SIGN) - _SIGN
        previous, self._previous = self._previous, count
        # Zeros and then only ones: a real value only if the one before was much the same.
        if not word & word + 1 and abs(count - previous) > _NEAR_COUNTS:
            return None
        return count

    def recover(self) -> None:
        """The chip starts again by itself."""
