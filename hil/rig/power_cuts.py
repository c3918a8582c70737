"""Cuts the power at every flash write of a scenario, and checks what the firmware finds when it boots.

The scenario runs once with its writes logged. A record counts as journalled from the moment that it was sent, or that
a boot after an earlier cut found it, so the check owes nothing to the journal's own bookkeeping.
"""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from hil.rig.backend import Backend
from hil.rig.board import Board, Event
from hil.rig.outcome import Record
from hil.rig.targets import connect


@dataclass(frozen=True)
class Campaign:
    writes: int
    cuts: int
    records: int
    failures: list[str]


def cut_at_every_write(board: Board, backend: Backend, stride: int = 1) -> Campaign:
    """The scenario must run from start to end without a restart. A stride of n tries only every nth write."""
    connect(board, backend)
    before, log = board.flash.read_bytes(), str(board.folder / "writes.bin")
    run = board.run(flash_log=log)
    board.flash.write_bytes(before)
    boots = board.call("run_cuts", flash_log=log, stride=stride)
    cuts = [event for event in boots if event["event"] == "cut"]
    sent = [event for event in run if event["event"] == "sent"]
    failures = [f"the firmware did not boot: {event}" for event in boots if event["event"] in ("failure", "restart")]
    if run[-1]["event"] != "end" or not sent or not cuts:
        return Campaign(0, len(cuts), 0, [*failures, f"the scenario itself ended with {run[-1]}"])
    return Campaign(cuts[-1]["writes"], len(cuts), run[-1]["status"]["seq"], [*failures, *broken_promises(sent, cuts)])


def broken_promises(sent: list[Event], cuts: list[Event]) -> Iterator[str]:
    journalled: dict[tuple[str, int], Record] = {}
    odometer_m = 0
    for cut in cuts:
        where = f"cut {'during the write after' if cut['torn'] else 'after'} write {cut['writes']}"
        for event in sent:
            if event["flash_writes"] <= cut["writes"]:
                message: dict[str, Any] = json.loads(event["payload"])
                journalled |= {(message["stream"], record["seq"]): record for record in message["records"]}
        found = {(cut["stream"], record["seq"]): record for record in cut["records"]}
        for key, record in journalled.items():
            if found.get(key) != record:
                yield f"{where}: record {key[1]} is {'changed' if key in found else 'lost'}"
        numbers = [record["seq"] for record in cut["later"]]
        if cut["later"][:-1] != cut["records"] or numbers != list(range(1, len(cut["records"]) + 2)):
            yield f"{where}: a new record did not follow the old ones; the numbers are {numbers}"
        if cut["odometer_m"] < odometer_m:
            yield f"{where}: the odometer went back to {cut['odometer_m']} m"
        journalled |= found
        odometer_m = cut["odometer_m"]
