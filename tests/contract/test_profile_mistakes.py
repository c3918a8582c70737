import pytest

from edge_agent.contract.profile import SHIPPED_PROFILES, load_profile
from edge_agent.errors import WearwatchError

BUS = (SHIPPED_PROFILES / "bus-clutch.toml").read_text(encoding="utf-8")


def test_the_bus_ships_with_the_published_limits_and_lives():
    parameters = load_profile().parameters
    assert {name: (one.limit_upper, one.life_km) for name, one in parameters.items()} == {
        "free_play": (24.1, 13_600),
        "force_drop": (112.7, 4_300),
        "air_leak": (32, 6_400),
    }


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_profile_saved_by_notepad_loads(tmp_path, encoding):
    (tmp_path / "p.toml").write_text(BUS, encoding=encoding, newline="\r\n")
    assert load_profile(tmp_path / "p.toml") == load_profile("bus-clutch")


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("window_km", "windw_km", "windw_km is not a known key: did you mean window_km"),
        ("nominal = 13.9", "", r"components\[1\].parameters\[1\].nominal is missing"),
        ("nominal = 13.9", "nominal = 13,9", "not valid TOML.*line"),
        ("nominal = 13.9", "nominal = nan", "nominal: .*finite"),
        ("limit_upper = 24.1", "limit_upper = 12", "limit_upper must be above nominal"),
        ("warning_upper = 19.9", "warning_upper = 25", "warning_upper must lie between"),
        ('name = "force_drop"', 'name = "free_play"', "free_play is used twice"),
        ("life_km = 13600", "life_km = 1e300", "life_km: .*less than or equal to"),
        ("format = 1", "format = 2", "format"),
        ("format = 1", "a = " + "[" * 5000, "nested too deeply"),
        ("format = 1", "#" * 300_000, "limit of 256 KB"),
    ],
    ids=lambda text: text[:30],
)
def test_a_mistake_names_the_key_and_the_fix(tmp_path, right, wrong, message):
    (tmp_path / "p.toml").write_text(BUS.replace(right, wrong, 1), encoding="utf-8")
    with pytest.raises(WearwatchError, match=f"p.toml.*{message}"):
        load_profile(tmp_path / "p.toml")
