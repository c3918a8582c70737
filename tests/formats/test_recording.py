from pathlib import Path

import pytest


def test_a_first_release_recording_still_reads(wearwatch):
    found = wearwatch.json("measure", Path(__file__).parent / "v1" / "recording_simulated.csv")
    assert [(reading["parameter"], reading["odometer_m"], reading["value"]) for reading in found["readings"]] == [
        ("force_drop", 123_456_785, pytest.approx(110, rel=0.05)),
        ("free_play", 123_456_785, pytest.approx(16, abs=0.3)),
    ]
    assert [(fault["channel"], fault["fault"]) for fault in found["faults"]] == [("temperature_c", "open")]
