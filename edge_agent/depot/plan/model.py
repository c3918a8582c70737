"""The workshop plan, and the workshop it is made for."""

import datetime
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

MAX_HORIZON_DAYS = 90

VisitReason = Literal["past_limit", "wearing_out", "lay_up", "capacity"]
JobReason = Literal["past_limit", "due", "combined"]

REASONS = {
    "past_limit": "past its limit",
    "wearing_out": "waiting longer costs more in risk than it saves in part life",
    "lay_up": "off the route anyway",
    "capacity": "the workshop is full on its best day",
    "due": "due",
    "combined": "done early to spare a visit",
}


class PlanOptions(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, frozen=True)

    hours_per_day: float | None = Field(None, gt=0, le=1e6, description="Fitters' hours a day; null is unlimited.")
    horizon_days: int = Field(30, ge=1, le=MAX_HORIZON_DAYS)
    closed_weekdays: tuple[Annotated[int, Field(ge=0, le=6)], ...] = Field((), max_length=6, description="0 is Monday.")


class Job(BaseModel):
    component: str
    title: str
    reason: JobReason
    residual_km: float | None = Field(description="The median, today.")
    unused_km: float = Field(description="The life expected to be given up.")


class Visit(BaseModel):
    vehicle: str
    date: datetime.date
    hours: float = Field(description="Fitters' hours.")
    lay_up: bool
    reason: VisitReason
    risk: float = Field(description="The chance that one of its parts has reached a limit by the visit.")
    cost: float = Field(description="Parts, labour and downtime.")
    saving: float = Field(description="Expected, against running these parts until they fail on the route.")
    jobs: list[Job]


class Spare(BaseModel):
    """Expected use over 30 and 90 days, and the stock that covers it with 90 % confidence."""

    profile: str
    component: str
    title: str
    expected_30: float
    stock_30: int
    expected_90: float
    stock_90: int


class Plan(BaseModel):
    today: datetime.date
    options: PlanOptions
    visits: list[Visit]
    spares: list[Spare]
    saving: float
    currency: str
    unplanned: list[str] = Field(description="Vehicles with no readings to plan from.")
    waiting: list[str] = Field(description="Vehicles with a job that is due within the horizon but finds no room.")
