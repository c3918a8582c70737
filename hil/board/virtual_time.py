"""Stands in for `time`. Time passes only when the firmware sleeps, waits or uses a chip, so a month takes seconds.

The tick counters wrap at 2**30 and the calendar starts at the board's epoch, as on the boards.
"""

from time import gmtime as _gmtime

_MASK = (1 << 30) - 1
_HALF = 1 << 29

now_us = 0  # since the recording began
ticks_offset_ms = 0
epoch_s = 0
calendar_offset_s = 0


def ticks_ms():
    return now_us // 1000 + ticks_offset_ms & _MASK


def ticks_us():
    return now_us + ticks_offset_ms * 1000 & _MASK


def ticks_add(ticks, delta):
    return ticks + delta & _MASK


def ticks_diff(later, earlier):
    return (later - earlier + _HALF & _MASK) - _HALF


def sleep_us(duration_us):
    global now_us
    now_us += duration_us


def sleep_ms(duration_ms):
    sleep_us(1000 * duration_ms)


def sleep(duration_s):
    sleep_us(int(1_000_000 * duration_s))


def time():
    return now_us // 1_000_000 + calendar_offset_s


def gmtime(seconds):
    return _gmtime(seconds + epoch_s)[:8]


def set_calendar(year, month, day, hour, minute, second):
    global calendar_offset_s
    if month < 3:
        year, month = year - 1, month + 12
    days = 365 * year + year // 4 - year // 100 + year // 400 + (153 * month - 457) // 5 + day - 719_469
    calendar_offset_s = ((days * 24 + hour) * 60 + minute) * 60 + second - epoch_s - now_us // 1_000_000
