"""The part of a profile that says which faults show which signs."""

from typing import Self

from pydantic import Field, model_validator

from edge_agent.contract.base import Name, Settings, Share


class Sign(Settings):
    """Something that is seen or not. With a `parameter` the depot reads it off the data; without, a fitter checks."""

    name: Name
    title: str = ""
    parameter: Name | None = None


class Cause(Settings):
    name: Name
    title: str = ""
    component: Name | None = None
    prior: Share
    signs: dict[Name, Share] = Field(description="The chance of seeing each sign, given this cause.")


class DiagnosisTable(Settings):
    assumed: bool = Field(True, description="The figures are a starting assumption, not counted cases.")
    signs: list[Sign]
    causes: list[Cause] = Field(min_length=2)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        names = {sign.name for sign in self.signs}
        for cause in self.causes:
            if set(cause.signs) != names:
                raise ValueError(
                    f"cause {cause.name} needs a chance for exactly these signs: {', '.join(sorted(names))}"
                )
        return self
