import json
import tomllib

import pytest
from jsonschema import Draft202012Validator

from edge_agent.contract.profile import SHIPPED_PROFILES

READING = {
    "seq": 41,
    "kind": "reading",
    "parameter": "free_play",
    "odometer_m": 123456785,
    "time": 1797750847,
    "value": 17.42,
    "spread": 0.21,
    "count": 212,
}


@pytest.fixture(scope="module")
def schemas(wearwatch):
    return json.loads(wearwatch("schema").stdout)


def test_every_topic_has_a_valid_schema(wearwatch, schemas, tmp_path):
    wearwatch("schema", "--output", tmp_path)
    assert {"records", "state", "status", "ack", "config", "health", "alert"} <= set(schemas)
    for name, schema in schemas.items():
        Draft202012Validator.check_schema(schema)
        assert json.loads((tmp_path / f"{name}.json").read_text()) == schema


@pytest.mark.parametrize(
    ("change", "valid"),
    [({}, True), ({"time": None, "new_field": 1}, True), ({"seq": 0}, False), ({"value": "x"}, False)],
)
def test_the_records_schema_judges_a_batch(schemas, change, valid):
    batch = {"stream": "9f3c2a71", "first": 1, "records": [READING | change]}
    assert Draft202012Validator(schemas["records"]).is_valid(batch) == valid


@pytest.mark.parametrize("name", ["bus-clutch", "trolleybus"])
def test_shipped_profiles_follow_the_profile_schema(schemas, name):
    profile = tomllib.loads((SHIPPED_PROFILES / f"{name}.toml").read_text(encoding="utf-8"))
    assert list(Draft202012Validator(schemas["profile"]).iter_errors(profile)) == []
