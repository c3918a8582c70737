"""Counts speed pulses through Linux's GPIO character device (version 2, kernel 5.10 and later).

The kernel numbers and stamps each edge. Only the newest is looked at, so the count stays right when its queue
overflows, and the speed does not depend on when the agent gets round to reading.
"""

import fcntl
import os
import struct

from edge_agent.contract.sources import Pulses
from edge_agent.vehicle.sources.presence import OnFault, Presence

SOURCE = "pulses"
MAX_SPEED_KMH = 200  # faster than this is a floating input or interference, and must not become distance
_STANDING_S = 2.0
_SHORTEST_SPAN_S = 0.1
_NOISE_CLEARS_S = 60.0

# From <linux/gpio.h>: struct gpio_v2_line_request with one line and one attribute, and struct gpio_v2_line_event.
GET_LINE_IOCTL = 0xC250B407
_REQUEST = struct.Struct("=I252x32sQI20xI4xI4xQ216xII20xi")
_EVENT = struct.Struct("=Q12xI24x")
_INPUT_ON_RISING_EDGE = 1 << 2 | 1 << 4
_BIAS = {"pull-up": 1 << 8, "pull-down": 1 << 9, "none": 1 << 10}
_DEBOUNCE_ATTRIBUTE = 3
_QUEUE_EVENTS = 64


def request_line(settings: Pulses) -> int:
    """Return a descriptor that gives the line's rising edges and never blocks."""
    flags, attributes = _INPUT_ON_RISING_EDGE | _BIAS[settings.bias], int(settings.debounce_us > 0)
    debounce = (_DEBOUNCE_ATTRIBUTE, settings.debounce_us, 1)
    request = bytearray(_REQUEST.pack(settings.line, b"wearwatch", flags, attributes, *debounce, 1, _QUEUE_EVENTS, 0))
    chip = os.open(settings.chip, os.O_RDONLY | os.O_CLOEXEC)
    try:
        fcntl.ioctl(chip, GET_LINE_IOCTL, request)
    finally:
        os.close(chip)
    descriptor: int = _REQUEST.unpack(request)[-1]
    os.set_blocking(descriptor, False)
    return descriptor


class PulseSource:
    def __init__(self, settings: Pulses, on_fault: OnFault) -> None:
        self.speed_kmh: float | None = None
        self._settings = settings
        self._on_fault = on_fault
        self._presence = Presence(SOURCE, on_fault)
        self._descriptor: int | None = None
        self._edge_number = 0
        self._edge_ns: int | None = None
        self._edge_read_s = self._polled_s = 0.0
        self._spare_m = 0.0
        self._noisy_until_s: float | None = None

    def poll(self, now_s: float) -> int:
        """Return the whole metres driven since the last call."""
        if now_s < self._presence.retry_at_s:
            return 0
        try:
            if self._descriptor is None:
                self._descriptor = request_line(self._settings)
                self._edge_number, self._edge_ns, self._edge_read_s = 0, None, now_s
            newest = _newest_edge(self._descriptor)
        except OSError as error:
            self.close()
            self._presence.failed(now_s, error)
            return 0
        self._presence.works()
        if newest:
            self._count(*newest, now_s)
        elif now_s - self._edge_read_s > _STANDING_S:
            self.speed_kmh = 0
        self._polled_s = now_s
        if self._noisy_until_s is not None and now_s > self._noisy_until_s:
            self._noisy_until_s = None
            self._on_fault(SOURCE, "implausible", False)
        metres = int(self._spare_m)
        self._spare_m -= metres
        return metres

    def _count(self, edge_ns: int, edge_number: int, now_s: float) -> None:
        pulses = (edge_number - self._edge_number) % 2**32
        metres = pulses * 1000 / self._settings.per_km
        if self._edge_ns is not None and edge_ns - self._edge_ns < _STANDING_S * 1e9:
            span_s = (edge_ns - self._edge_ns) / 1e9
        else:  # timed from the last pulse of hours ago, any burst would pass for slow driving
            pulses, span_s = pulses - 1, max(edge_ns / 1e9 - self._polled_s, _SHORTEST_SPAN_S)
        speed_kmh = pulses / self._settings.per_km / max(span_s, 1e-6) * 3600
        self._edge_number, self._edge_ns, self._edge_read_s = edge_number, edge_ns, now_s
        if speed_kmh <= MAX_SPEED_KMH:
            self.speed_kmh = speed_kmh
            self._spare_m += metres
            return
        self.speed_kmh = None
        if self._noisy_until_s is None:
            self._on_fault(SOURCE, "implausible", True)
        self._noisy_until_s = now_s + _NOISE_CLEARS_S

    def close(self) -> None:
        self.speed_kmh = None
        if self._descriptor is not None:
            os.close(self._descriptor)
            self._descriptor = None


def _newest_edge(descriptor: int) -> tuple[int, int] | None:
    try:
        events = os.read(descriptor, _EVENT.size * _QUEUE_EVENTS)
    except BlockingIOError:
        return None
    if len(events) < _EVENT.size:
        raise OSError("the GPIO line has gone")
    edge_ns, edge_number = _EVENT.unpack(events[-_EVENT.size :])
    return edge_ns, edge_number
