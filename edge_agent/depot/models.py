"""What the depot's Python API takes and returns. Times are Unix seconds."""

from datetime import date
from typing import Annotated, Any, Generic, Literal, Self, TypeVar

from pydantic import BaseModel, Field, ValidationError, model_validator

from edge_agent.contract.base import Name, NonNegative, OdometerM, Settings, VehicleId
from edge_agent.contract.depot_config import RepairAction
from edge_agent.contract.depot_messages import Health, State
from edge_agent.contract.forecast import Level, Residual
from edge_agent.contract.profile import Profile
from edge_agent.errors import WearwatchError

MAX_VALUE = 1e9  # leaves the filter's squares far from overflow
MAX_DAILY_KM = 2000

# PostgreSQL cannot store the character NUL.
Title = Annotated[str, Field(max_length=120, pattern=r"^[^\x00]*$")]
Note = Annotated[str, Field(max_length=2000, pattern=r"^[^\x00]*$")]
UnixTime = Annotated[int, Field(ge=0, le=2**33)]

Item = TypeVar("Item")
Model = TypeVar("Model", bound=BaseModel)


class NotFound(WearwatchError):
    """No such vehicle, repair, alert or profile."""


class StoreUnavailable(WearwatchError):
    """The database cannot be reached, read or written just now."""


def checked(model: type[Model], **fields: Any) -> Model:
    """Build a model from what a user typed, or say in one line what is wrong with it."""
    try:
        return model(**fields)
    except ValidationError as error:
        raise WearwatchError(first_problem(error)) from None


def first_problem(error: ValidationError) -> str:
    problem = error.errors(include_url=False, include_input=False)[0]
    place = ".".join(str(step) for step in problem["loc"])
    return f"{place}{': ' * bool(place)}{problem['msg'].removeprefix('Value error, ')}"


class Page(BaseModel, Generic[Item]):
    total: int
    items: list[Item]


class VehicleSettings(Settings):
    title: Title = ""
    profile: Name | None = Field(None, description="Null is the depot's default profile.")
    retired: bool = False
    daily_km: float | None = Field(None, ge=0.1, le=MAX_DAILY_KM, description="Null: taken from the readings.")


class FleetRow(BaseModel):
    id: str
    title: str
    profile: str
    retired: bool
    state: State
    level: Level
    potential: float | None
    weakest: str | None = Field(description="A component's name.")
    residual_km: Residual
    due: date | None
    days_left: int | None
    odometer_m: int | None
    last_seen: int | None
    online: bool | None = Field(description="Null until the vehicle has sent a status.")
    silent: bool
    faults: int = Field(description="Active sensor faults.")
    gaps: int = Field(description="Recent gaps and stale parameters.")
    suspected_repairs: int


class VehicleDetail(FleetRow):
    settings: VehicleSettings
    health: Health
    status: dict[str, Any] | None = Field(description="The vehicle's last `status` message.")
    config_version: int | None


class StoredReading(BaseModel):
    parameter: str
    odometer_m: int
    value: float
    spread: float
    count: int
    time: int | None
    stream: str = Field(description='"@bench" for readings entered or imported at the depot.')
    seq: int


class StoredEvent(BaseModel):
    """A record that is not a reading. `fields` are those of its kind."""

    kind: str
    odometer_m: int
    time: int | None
    received: int
    stream: str
    seq: int
    fields: dict[str, Any]


class BenchReading(Settings):
    parameter: Name
    odometer_m: OdometerM
    value: float = Field(ge=-MAX_VALUE, le=MAX_VALUE)
    time: UnixTime | None = None


class RepairEntry(Settings):
    component: Name
    odometer_m: OdometerM
    action: RepairAction = "replaced"
    time: UnixTime | None = None
    failed: bool | None = Field(None, description="The part was worn out or broken. Null: judge by its readings.")
    cause: Name | None = Field(None, description="The confirmed cause, from the profile's diagnosis table.")
    cost: NonNegative | None = None
    note: Note = ""


class Repair(RepairEntry):
    id: int
    vehicle: VehicleId


class LayUpEntry(Settings):
    first_day: date
    last_day: date
    note: Note = ""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.last_day < self.first_day:
            raise ValueError("the last day is before the first")
        if self.first_day.year < 1970 or self.last_day.year > 2200:
            raise ValueError("a lay-up must lie between 1970 and 2200")
        return self


class LayUp(LayUpEntry):
    id: int
    vehicle: VehicleId


class Change(BaseModel):
    id: int
    time: int
    by: str
    action: str
    subject: str
    detail: dict[str, Any]


class Quarantined(BaseModel):
    id: int
    time: int
    vehicle: str
    code: Literal["oversized", "malformed", "bad_topic", "bad_record", "unknown_kind"]
    reason: str
    size_bytes: int
    excerpt: str


class ImportPreview(BaseModel):
    kind: Literal["readings", "repairs"]
    new: int
    known: int = Field(description="Already stored, and skipped.")
    differing: int = Field(description="Readings added beside another value at that odometer; repairs corrected.")
    vehicles: int
    new_vehicles: list[str]
    sample: list[dict[str, Any]] = Field(description="The first rows, as they were understood.")
    problems: list[str] = Field(description="The first ones. With any, nothing is imported.")


# Residual-life distributions are stored as their quantiles at these probabilities.
PROBABILITIES = (0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99)


class ParameterOutlook(BaseModel):
    component: str
    level: Level
    odometer_m: int | None = Field(description="Of its last reading or repair: the quantiles count from here.")
    since_repair_km: float | None
    quantiles_km: list[float | None] = Field(description="At PROBABILITIES; null is unbounded. Empty if unmeasured.")


class VehicleOutlook(BaseModel):
    id: str
    profile: str
    state: State
    odometer_m: int | None
    as_of: int | None = Field(description="When the vehicle stood at that odometer.")
    last_seen: int | None
    daily_km: float
    parameters: dict[str, ParameterOutlook]


class Life(BaseModel):
    """One stretch of a parameter between repairs, recorded or suspected."""

    vehicle: str
    start_km: float
    end_km: float
    from_new: bool = Field(description="It starts at a repair; otherwise the part's age at the start is unknown.")
    repaired: bool = Field(description="It ends at a repair; otherwise it is still running.")
    failed: bool = Field(description="It reached its limit, or its repair says that it failed.")
    limit_km: float | None = Field(description="The age at which its readings first stayed past the limit.")
    ages_km: list[float]
    values: list[float]


class RepairHistory(BaseModel):
    vehicle: str
    first_km: float
    last_km: float
    repairs: list[Repair]


class StoredProfile(BaseModel):
    profile: Profile
    vehicles: int
    default: bool
    priors: dict[str, dict[str, Any]]
    typical_life_km: dict[str, float] = Field(description="For each parameter: learned, or else the profile's.")
