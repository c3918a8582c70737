"""Tells the rig on the computer what happens, one line of JSON each, among whatever the firmware prints."""

import json

import virtual_time


def emit(event, **fields):
    fields["event"], fields["at_s"] = event, virtual_time.now_us / 1e6
    print("@" + json.dumps(fields))


def halt(event, **fields):
    """Stop the board. The firmware cannot catch this, and gets no chance to tidy up."""
    emit(event, **fields)
    raise SystemExit
