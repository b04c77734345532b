"""The keys of a history study. docs/history.md explains each."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from gridrisk.tasks.reading.dates import DateOrder, read_month
from gridrisk.tasks.settings import Amount, AnyCase, Count, Name, Number, Settings, Several, Study


def _month(value: Any) -> str:
    if not (month := read_month(str(value))):
        raise ValueError("write a month as 2024-01")
    return month


Month = Annotated[str, BeforeValidator(_month)]
Codes = Several[Annotated[Count, Field(ge=1, le=9)]]


class Window(Settings):
    first: Month
    last: Month

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.first > self.last:
            raise ValueError("first is after last")
        return self


class MajorEvents(Settings):
    multiplier: Annotated[Number, Field(gt=0, le=10)] = 2.5
    longer_than_min: Amount = 5.0
    excluded_codes: Codes = (1, 2, 4)  # the customer's own doing; storms and outside faults are what is sought
    inclusive: bool = False


class HistoryStudy(Study):
    interruptions: Annotated[Several[Name], Field(min_length=1)]
    feeders: Name | None = None
    devices: Name | None = None
    customers: Annotated[Count, Field(ge=1)] | None = None
    months: Window | None = None
    utility: Several[Name] = ()
    sets: Several[Name] = ()
    date_order: Annotated[DateOrder, AnyCase] | None = None
    min_duration_min: Amount = 3.0
    excluded_codes: Codes = (1, 2, 3, 4, 5, 6, 7, 8, 9)
    duplicates: Annotated[Literal["keep", "drop"], AnyCase] = "keep"
    bad_rows: Annotated[Literal["refuse", "skip"], AnyCase] = "refuse"
    observed_planned: bool = False
    major_events: MajorEvents = MajorEvents()
