from pathlib import Path

from edge_agent.contract.broker import Broker

AUTHORITY = Path(__file__).parent / "v1/authority"


def test_a_register_of_format_1_is_still_read(wearwatch):
    listed = wearwatch.json("provision", "list", "--pki", AUTHORITY)["certificates"]
    assert [(entry["identity"], entry["kind"], bool(entry["revoked"])) for entry in listed] == [
        ("broker", "broker", False),
        ("bus-17", "pi", False),
        ("bus-17", "pi", False),
        ("bus-18", "pi", True),
        ("depot@main", "depot", False),
    ]


def test_a_bundle_of_format_1_is_still_read():
    broker = Broker(bundle=AUTHORITY / "bundle")
    assert (broker.url, broker.prefix) == ("mqtts://depot.example.org:8883", "wearwatch/v1")
    assert [path.name for path in (broker.ca_file, broker.cert_file, broker.key_file)] == [
        "ca.crt",
        "client.crt",
        "client.key",
    ]
