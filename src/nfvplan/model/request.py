"""One line of a trace."""

from typing import Annotated, Any, Self

from pydantic import Field, PlainValidator, model_validator

from nfvplan.model.entry import Entry
from nfvplan.model.functions import Function
from nfvplan.model.traffic import Demand
from nfvplan.model.units import SECONDS, Name, parse_name

Seconds = Annotated[float, PlainValidator(lambda value: SECONDS.parse(value), json_schema_input_type=float | str)]


def _function(value: Any) -> str | Function:
    return Function.model_validate(value) if isinstance(value, dict | Function) else parse_name(value)


class Request(Entry):
    """One instance of a function, or a demand. This is all that a policy sees."""

    name: Name = Field(description="Unique among the requests that are running.")
    function: Annotated[str | Function, PlainValidator(_function, json_schema_input_type=str | Function)] | None = (
        Field(None, description="A function of the scenario, or one written out here.")
    )
    demand: Demand | None = Field(
        None, description="A demand to carry, in place of `function`. It takes the request's name."
    )

    @model_validator(mode="before")
    @classmethod
    def _lend_name(cls, data: Any) -> Any:
        if isinstance(data, dict) and isinstance(data.get("demand"), dict):
            data = data | {"demand": data["demand"] | {"name": data.get("name", "unnamed")}}
        if isinstance(data, dict) and isinstance(data.get("function"), dict):
            data = data | {"function": {"name": data.get("name", "unnamed")} | data["function"]}
        return data

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.function is None) == (self.demand is None):
            raise ValueError("needs exactly one of 'function' and 'demand'")
        return self


class TimedRequest(Request):
    """A request, and when it comes and goes."""

    arrival: Seconds = Field(description="When it arrives, in seconds. A trace is sorted by this.")
    lifetime: Seconds = Field(description="How long it stays, in seconds. At the same moment, departures come first.")

    def untimed(self) -> Request:
        return Request.model_construct(name=self.name, function=self.function, demand=self.demand)
