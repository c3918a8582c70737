"""What a vehicle's records other than readings, and its missing records, amount to. No I/O."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from edge_agent.contract.depot_messages import Gap
from edge_agent.depot.ingest.ledger import Ledger
from edge_agent.depot.models import StoredEvent

RECORDS_TO_CLOSE_A_GAP = 100  # about four days of driving
_KEPT = 20


@dataclass
class Happenings:
    nominals: dict[str, float] = field(default_factory=dict)
    faults: dict[str, dict[str, str]] = field(default_factory=dict)  # by stream, then channel
    suspicions: list[dict[str, Any]] = field(default_factory=list)
    notices: list[dict[str, Any]] = field(default_factory=list)


def summarise(events: Iterable[StoredEvent]) -> Happenings:
    """`events` come oldest stream first, and by seq within each."""
    found = Happenings()
    for event in events:
        fields = event.fields
        if event.kind == "nominal":
            found.nominals[fields["parameter"]] = fields["value"]
        elif event.kind == "sensor_fault":
            faults = found.faults.setdefault(event.stream, {})
            faults.pop(fields["channel"], None)
            if fields["active"] and len(faults) < _KEPT:
                faults[fields["channel"]] = fields["fault"]
        else:
            kept = found.notices if event.kind == "notice" else found.suspicions
            kept.append({**fields, "odometer_m": event.odometer_m, "stream": event.stream, "seq": event.seq})
            del kept[:-_KEPT]
    return found


def find_gaps(ledgers: Sequence[tuple[str, Ledger]]) -> tuple[list[Gap], int]:
    """The latest gaps, and the number of records missing in all. `ledgers` come oldest stream first."""
    gaps: list[Gap] = []
    later_records = 0
    for name, ledger in reversed(ledgers):
        highest = ledger.held.highest
        for first, last in reversed(ledger.gaps()):
            recent = later_records + max(highest - last, 0) < RECORDS_TO_CLOSE_A_GAP
            gaps.append(Gap(stream=name, first_seq=first, last_seq=last, recent=recent))
        later_records += highest
    return gaps[:_KEPT][::-1], sum(gap.last_seq - gap.first_seq + 1 for gap in gaps)
