"""A vehicle type: its components, what is measured on each, the limits and the costs."""

from collections import Counter
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, Field, model_validator

from edge_agent.contract.base import Name, NonNegative, Positive, Settings, Share
from edge_agent.contract.diagnosis import DiagnosisTable
from edge_agent.contract.settings_file import read_settings
from edge_agent.errors import WearwatchError

DEFAULT_PROFILE = "bus-clutch"
SHIPPED_PROFILES = Path(__file__).parent / "profiles"
MAX_PARAMETERS = 16  # keeps `config` small enough for a microcontroller

# Bounded, so that whatever a profile holds can be squared in a board's 32-bit floats.
Value = Annotated[float, Field(ge=-1e12, le=1e12)]


class Limits(BaseModel):
    """A new part reads `nominal`. It is worn out at a limit, which may be above, below or both."""

    nominal: Value
    warning_upper: Value | None = None
    limit_upper: Value | None = None
    warning_lower: Value | None = None
    limit_lower: Value | None = None
    life_km: float = Field(ge=1e-3, le=1e12, description="The life expected until the fleet has its own history.")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.limit_upper is None and self.limit_lower is None:
            raise ValueError("set limit_upper, limit_lower or both")
        for side, sign, way in (("upper", 1, "above"), ("lower", -1, "below")):
            warning, limit = getattr(self, f"warning_{side}"), getattr(self, f"limit_{side}")
            if limit is not None and sign * (limit - self.nominal) <= 0:
                raise ValueError(f"limit_{side} must be {way} nominal ({self.nominal:g})")
            if warning is not None and (limit is None or not sign * self.nominal < sign * warning <= sign * limit):
                raise ValueError(f"warning_{side} must lie between nominal and limit_{side}")
        return self


class Gate(Settings):
    """A condition that must hold while a sampled parameter is measured."""

    channel: Name
    min: float | None = None
    max: float | None = None

    @model_validator(mode="after")
    def _bounded(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("set min, max or both")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("min must not be above max")
        return self


class Term(Settings):
    coefficient: float
    inputs: list[Name] = Field(min_length=1, description="Parameters whose values are multiplied together.")


class Formula(Settings):
    intercept: float = 0
    terms: list[Term] = Field(min_length=1)


class Lining(Settings):
    """Free play = lever_ratio x (gap_mm - finger_ratio x lining wear)."""

    lever_ratio: Positive
    finger_ratio: Positive
    gap_mm: Positive


class Parameter(Settings, Limits):
    name: Name
    title: str = ""
    unit: str = Field(max_length=24)
    source: Literal["free_play", "force_drop", "air_leak", "sampled", "bench", "derived"]
    plausible_min: Value | None = Field(None, description="A measurement below this is a sensor fault, not wear.")
    plausible_max: Value | None = Field(None, description="A measurement above this is a sensor fault, not wear.")
    channel: Name | None = Field(None, description="For `sampled`: the channel, or recording column, to read.")
    gate: list[Gate] = Field([], description="For `sampled`: conditions that must all hold.")
    settle_s: NonNegative = Field(1, description="For `sampled`: how long the gate must hold first.")
    formula: Formula | None = Field(None, description="For `derived`: computed at the depot from other parameters.")
    lining: Lining | None = None

    @model_validator(mode="after")
    def _source_is_described(self) -> Self:
        if (self.source == "sampled") != (self.channel is not None):
            raise ValueError('source = "sampled" and channel go together')
        if (self.source == "derived") != (self.formula is not None):
            raise ValueError('source = "derived" and formula go together')
        return self


class Component(Settings):
    """What the workshop replaces or adjusts as one job."""

    name: Name
    title: str = ""
    weight: Positive = Field(1, description="Its share of the system potential, relative to the other components.")
    passive_share: Share = Field(0, description="The share of its potential that neither wears nor is restored.")
    price: NonNegative = 0
    labour_hours: NonNegative = 1
    parameters: list[Parameter] = Field(min_length=1)


class Costs(Settings):
    currency: str = Field("", max_length=8)
    labour_per_hour: NonNegative = 0
    downtime_per_hour: NonNegative = 0
    visit_hours: NonNegative = Field(0, description="Time off the route for any visit, before the first job starts.")
    income_per_km: NonNegative = Field(0, description="The income that one km of a part's unused life would earn.")
    road_failure: NonNegative = Field(0, description="What a failure on the route costs on top of the repair.")
    inspection: NonNegative = 0


class Profile(Settings):
    format: Literal[1] = 1
    name: Name
    title: str = ""
    window_km: float = Field(25, ge=0.001, le=100_000)
    isolated_volume_cm3: Positive = 1000
    daily_km: Positive = Field(200, description="Assumed until a vehicle's own daily mileage is known.")
    costs: Costs = Field(default_factory=Costs)
    components: list[Component] = Field(min_length=1)
    diagnosis: DiagnosisTable | None = None

    @property
    def parameters(self) -> dict[str, Parameter]:
        return {parameter.name: parameter for component in self.components for parameter in component.parameters}

    @model_validator(mode="after")
    def _names_agree(self) -> Self:
        components = [component.name for component in self.components]
        parameters = [parameter.name for component in self.components for parameter in component.parameters]
        if len(parameters) > MAX_PARAMETERS:
            raise ValueError(f"a profile holds at most {MAX_PARAMETERS} parameters")
        for names in (components, parameters):
            name, uses = Counter(names).most_common(1)[0]
            if uses > 1:
                raise ValueError(f"the name {name} is used twice")
        measured = [name for name, parameter in self.parameters.items() if parameter.formula is None]
        formulas = [parameter.formula for parameter in self.parameters.values() if parameter.formula]
        _require_known([name for formula in formulas for term in formula.terms for name in term.inputs], measured)
        if self.diagnosis:
            _require_known([sign.parameter for sign in self.diagnosis.signs], parameters)
            _require_known([cause.component for cause in self.diagnosis.causes], components)
        return self

    def for_core(self) -> dict[str, Any]:
        """The plain, JSON-ready form that `edge_agent.core` takes. Unset values are present as None."""
        return {
            "name": self.name,
            "window_m": round(self.window_km * 1000),
            "isolated_volume_cm3": self.isolated_volume_cm3,
            "daily_km": self.daily_km,
            "parameters": [
                parameter.model_dump(exclude={"title", "formula", "lining"})
                | {"component": component.name, "passive_share": component.passive_share}
                for component in self.components
                for parameter in component.parameters
            ],
        }


def _require_known(used: list[str | None], known: list[str]) -> None:
    for name in used:
        if name is not None and name not in known:
            raise ValueError(f"{name} is not one of {', '.join(known)}")


def shipped_profile_names() -> list[str]:
    return sorted(path.stem for path in SHIPPED_PROFILES.glob("*.toml"))


def load_profile(name_or_path: str | Path = DEFAULT_PROFILE) -> Profile:
    """Load a shipped profile by name, or any other from its TOML file."""
    shipped = shipped_profile_names()
    if name_or_path in shipped:
        return read_settings(SHIPPED_PROFILES / f"{name_or_path}.toml", Profile)
    if not Path(name_or_path).exists():
        raise WearwatchError(f"profile {name_or_path}: no such file, and not one of {', '.join(shipped)}")
    return read_settings(Path(name_or_path), Profile)
