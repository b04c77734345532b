"""The keys of a planning study. docs/planning.md explains each."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from gridrisk.reliability_core import HOURS_PER_YEAR
from gridrisk.reliability_core.planning.actions import ACTIONS
from gridrisk.reliability_core.planning.design import CAUSES
from gridrisk.reliability_core.planning.options import ItemKind
from gridrisk.tasks.distribution.study import ExposedStudy
from gridrisk.tasks.problems import quoted, suggestion
from gridrisk.tasks.settings import Amount, AnyCase, Count, Name, Number, Positive, Settings, Several, Share, Simulation

BASE, SELECTED, OPTIMUM, ALL_WORKS = "base", "selected", "optimum", "all_works"
CRITERIA = (
    "saidi_gain_pct",
    "saifi_gain_pct",
    "saidi_gain",
    "saifi_gain",
    "ens_gain",
    "saidi_gain_per_million",
    "saifi_gain_per_million",
    "investment",
)

Hours = Annotated[Number, Field(ge=0, le=HOURS_PER_YEAR)]
Factor = Annotated[Number, Field(ge=0, le=100)]
Measure = Annotated[Literal["saidi", "saifi", "ens"], AnyCase]
Word = Annotated[Name, AnyCase]

_HERE, _THERE = ("element_id", "device_id"), ("to_element_id", "to_bus")
_WORKS = ("factor", "failure_rate_per_km_year")
# Per action: the keys of which it needs one from each group, and the others that it takes.
_ACTION_KEYS: dict[str, tuple[list[tuple[str, ...]], tuple[str, ...]]] = {
    "add_device": ([("element_id",), ("device_type",)], ("device_id", "bus", "switching_time_h")),
    "replace_device": ([_HERE, ("device_type",)], ("switching_time_h",)),
    "remove_device": ([_HERE], ()),
    "automate": ([_HERE], ("device_type", "switching_time_h")),
    "add_tie": (
        [("element_id", "bus")],
        (*_THERE, "device_id", "device_type", "length_km", "conductor", "switching_time_h", "spare_capacity_kw"),
    ),
    "remove_tie": ([_HERE], ()),
    "move_open_point": ([("element_id",), ("device_id",)], ("spare_capacity_kw",)),
    "move_section": ([("element_id",), _THERE], ("length_km", "conductor", "failure_rate_per_km_year")),
    "add_section": (
        [("element_id",), _THERE, ("length_km",)],
        ("conductor", "failure_rate_per_km_year", "restore_time_h"),
    ),
    "remove_section": ([("element_id",)], ()),
    "move_load_point": ([("load_point",), _THERE], ()),
    "reconductor": ([_WORKS], ("element_id", "feeder", "causes", "conductor", "length_km")),
    "maintain": ([_WORKS], ("element_id", "feeder", "causes", "conductor", "length_km")),
    "faster_crews": ([("factor", "restore_time_h", "switching_factor")], ("element_id", "feeder")),
}
SYNONYMS = {
    "section_id": "element_id",
    "new_parent_section_id": "to_element_id",
    "to_section_id": "to_element_id",
    "load_point_id": "load_point",
    "feeder_id": "feeder",
}


def _among(names: Any, known: Any, what: str) -> Any:
    for name in [names] if isinstance(names, str) else names:
        if name not in known:
            raise ValueError(
                f"unknown {what} {quoted(name)}{suggestion(name, known) or '; known: ' + ', '.join(known)}"
            )
    return names


class Targeted(Settings):
    causes: Several[Word] = ()

    @field_validator("causes")
    @classmethod
    def _known_causes(cls, causes: tuple[str, ...]) -> tuple[str, ...]:
        return _among(causes, CAUSES, "cause")


class ActionKeys(Targeted):
    action: Word
    element_id: Several[Name] = ()
    feeder: Several[Name] = ()
    device_id: Name | None = None
    device_type: Name | None = None
    bus: Name | None = None
    to_element_id: Name | None = None
    to_bus: Name | None = None
    load_point: Name | None = None
    length_km: Annotated[Number, Field(ge=0, le=10_000)] | None = None
    factor: Factor | None = None
    switching_factor: Annotated[Factor, Field(gt=0)] | None = None
    failure_rate_per_km_year: Annotated[Number, Field(ge=0, le=50)] | None = None
    restore_time_h: Annotated[Hours, Field(gt=0)] | None = None
    switching_time_h: Hours | None = None
    spare_capacity_kw: Amount | None = None
    conductor: Name | None = None
    cost: Amount | None = None

    @classmethod
    def from_shorthand(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        if both := [name for name in data if SYNONYMS.get(name) in data]:
            raise ValueError(f"{both[0]} and {SYNONYMS[both[0]]} are the same; give one")
        return {SYNONYMS.get(name, name): value for name, value in data.items()}

    @field_validator("action")
    @classmethod
    def _known_action(cls, action: str) -> str:
        return _among(action, ACTIONS, "action")

    @model_validator(mode="after")
    def _keys_fit_the_action(self) -> Self:
        given, (groups, others) = self.model_dump(exclude_defaults=True).keys(), _ACTION_KEYS[self.action]
        if missing := [" or ".join(group) for group in groups if given.isdisjoint(group)]:
            raise ValueError(f"{self.action} needs {', and '.join(missing)}")
        if foreign := sorted(given - {"action", "cost", *others, *(key for group in groups for key in group)}):
            raise ValueError(f"{self.action} takes no {', '.join(foreign)}")
        if len(self.element_id) > 1 and "element_id" not in others:
            raise ValueError(f"{self.action} takes one element_id; write an action for each")
        rivals = [_THERE, _WORKS, ("causes", "failure_rate_per_km_year"), ("factor", "restore_time_h")]
        for pair in rivals + [("element_id", "bus")] * (self.action == "add_tie"):
            if given >= set(pair):
                raise ValueError(f"give {pair[0]} or {pair[1]}, not both")
        if max(self.factor or 0, self.switching_factor or 0) > 1:
            raise ValueError("a factor above 1 would make things worse; write 0.7 for 30 % less")
        if self.action == "faster_crews" and self.factor == 0:
            raise ValueError("a factor of 0 leaves no time for the repair")
        if self.action == "move_section" and self.length_km is None and given & {"conductor", _WORKS[1]}:
            raise ValueError("a new route needs its length_km")
        return self


class Filed(Settings):
    """An entry of a list, or the name of a table whose rows are entries."""

    file: Name | None = None

    @classmethod
    def from_shorthand(cls, data: Any) -> Any:
        return {"file": data} if isinstance(data, str) else data

    def needs(self, *keys: str) -> Self:
        if self.file is not None and len(self.model_fields_set) > 1:
            raise ValueError("an entry that names a file takes no other key")
        if self.file is None and (missing := [key for key in keys if getattr(self, key) in ("", None, ())]):
            raise ValueError(f"needs {' and '.join(missing)}")
        return self


class Alternative(Filed):
    name: Name = ""
    builds_on: Name = BASE
    requires: Several[Name] = ()
    actions: Several[ActionKeys] = ()

    @model_validator(mode="after")
    def _whole(self) -> Self:
        return self.needs("name", "actions")


class Order(Settings):
    name: Name
    works: Annotated[Several[Name], Field(min_length=1)]


class ItemKeys(Filed, Targeted):
    name: Name = ""
    kind: Annotated[ItemKind, AnyCase] | None = None
    cost: Amount | None = None
    cost_per_km: Amount | None = None
    upkeep: Share = 0.0
    remote_control: bool = False
    switching_time_h: Hours | None = None
    max_load_kw: Amount | None = None
    spare_capacity_kw: Amount | None = None
    factor: Share | None = None

    @model_validator(mode="after")
    def _whole(self) -> Self:
        on_lines = self.kind in ("reconductor", "maintain")
        self.needs("name", "kind", *["factor"] * on_lines, *["cost"] * (self.cost_per_km is None))
        takes = {
            "cost_per_km": on_lines or self.kind == "tie",
            "factor": on_lines,
            "causes": on_lines,
            "spare_capacity_kw": self.kind == "tie",
            "max_load_kw": self.kind in ("recloser", "switch", "fuse"),
            "remote_control": self.kind in ("recloser", "switch", "tie", "automation"),
            "switching_time_h": not on_lines and self.kind != "open_point",
        }
        if foreign := [key for key in self.model_dump(exclude_defaults=True) if not takes.get(key, True)]:
            raise ValueError(f"the kind {self.kind} takes no {', '.join(foreign)}")
        return self


class TieKeys(Filed):
    bus: Name = ""
    to_bus: Name | None = None
    length_km: Annotated[Number, Field(ge=0, le=10_000)] | None = None
    spare_capacity_kw: Amount | None = None

    @model_validator(mode="after")
    def _whole(self) -> Self:
        return self.needs("bus", "length_km")


class Limited(Settings):
    """Where the devices of a search may go."""

    places: Several[Name] = ()
    feeders: Several[Name] = ()
    max_in_series: Annotated[Count, Field(ge=1, le=1000)] = 4


class Optimise(Limited):
    objective: Annotated[Literal["saidi", "saifi", "ens", "npv"], AnyCase] = "saidi"
    max_works: Annotated[Count, Field(ge=1, le=500)] | None = None
    ties: Several[TieKeys] | None = None
    max_tie_km: Annotated[Number, Field(ge=0, le=100)] = 0.5
    max_moved_share: Share = 0.25
    population: Annotated[Count, Field(ge=4, le=5000)] = 64
    generations: Annotated[Count, Field(le=100_000)] = 40
    patience: Annotated[Count, Field(ge=2)] = 12
    frontier_points: Annotated[Count, Field(ge=2, le=200)] = 16

    @classmethod
    def from_shorthand(cls, data: Any) -> Any:
        data = {} if data is True else {"objective": data} if isinstance(data, str) else data
        if isinstance(data, dict) and (said := str(data.get("objective")).lower()) in ("dec", "fec"):
            return data | {"objective": {"dec": "saidi", "fec": "saifi"}[said]}
        return data


class Saturation(Limited):
    device_type: Name = "recloser_remote"
    in_order: bool = False
    max_devices: Annotated[Count, Field(ge=1, le=200)] = 20
    min_gain_pct: Annotated[Number, Field(ge=0, le=100)] = 1.0
    budget: Amount | None = None

    @classmethod
    def from_shorthand(cls, data: Any) -> Any:
        return {} if data is True else data

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.in_order and not self.places:
            raise ValueError("in_order needs the places to take in order")
        return self


class Economics(Settings):
    discount_rate: Annotated[Number, Field(ge=0, lt=1)] = 0.08
    years: Annotated[Count, Field(ge=1, le=100)] = 15
    cost_per_kwh: Amount | None = None
    per_usd: Positive | None = None

    @property
    def annuity(self) -> float:
        """The present value of 1 at the end of each year."""
        return sum((1 + self.discount_rate) ** -year for year in range(1, self.years + 1))


class History(Settings):
    file: Name
    years: Positive = 1.0
    restore_times: Name | None = None

    @classmethod
    def from_shorthand(cls, data: Any) -> Any:
        return {"file": data} if isinstance(data, str) else data


class Targets(Settings):
    dec: Amount | None = None
    fec: Amount | None = None


class CustomerSet(Targets):
    name: Name
    feeders: Annotated[Several[Name], Field(min_length=1)]
    customers: Annotated[Count, Field(ge=1)] | None = None


class Ranking(Settings):
    select_by: Measure = "saidi"
    weights: dict[str, Share] = Field(default_factory=dict)

    @field_validator("weights")
    @classmethod
    def _whole(cls, weights: dict[str, float]) -> dict[str, float]:
        if _among(weights, CRITERIA, "criterion") and abs(sum(weights.values()) - 1) > 1e-6:
            raise ValueError(f"the weights sum to {sum(weights.values()):g}, not 1")
        return weights


class Stratum(Settings):
    name: Name
    population: Annotated[Count, Field(ge=1, le=10**12)]
    cv: Annotated[Number, Field(gt=0, le=100)]
    error: Annotated[Number, Field(ge=1e-6, le=0.2)] = 0.2


class PlanningSimulation(Simulation):
    @model_validator(mode="before")
    @classmethod
    def _shorter(cls, data: Any) -> Any:
        unsaid = isinstance(data, dict) and data.get("years") is None and data.get("beta") is None
        return data | {"years": 1000} if unsaid else data


class PlanningStudy(ExposedStudy):
    network: Name = ""
    rates: Annotated[Literal["stay_with_line", "follow_device"], AnyCase] = "stay_with_line"
    device_types: Name | None = None
    history: History | None = None
    cause_shares: dict[str, Share] = Field(default_factory=dict)
    set_customers: Annotated[Count, Field(ge=1, le=10**12)] | None = None
    sets: Several[CustomerSet] = ()
    targets: Targets = Targets()
    urban_feeders: Several[Name] = ()
    rural_feeders: Several[Name] = ()
    alternatives: Several[Alternative] | None = None
    orders: Several[Order] = ()
    saturation: Saturation | None = None
    works: Name | None = None
    feeder_indices: Name | None = None
    currency: Annotated[Name, Field(max_length=8)] = "BRL"
    catalogue: Several[ItemKeys] | None = None
    unit_costs: Name | None = None
    budget: Amount | None = None
    ranking: Ranking = Ranking()
    optimise: Optimise | None = None
    economics: Economics | None = None
    simulation: PlanningSimulation = PlanningSimulation(years=1000)
    write: Name | None = None
    load_survey: Several[Stratum] = ()

    @field_validator("optimise", "saturation", mode="before")
    @classmethod
    def _off(cls, value: Any) -> Any:
        return None if value is False else value

    @field_validator("meshed")
    @classmethod
    def _radial(cls, meshed: Any) -> Any:
        if meshed:
            raise ValueError("planning needs a radial network")
        return meshed

    @field_validator("cause_shares")
    @classmethod
    def _all_causes(cls, shares: dict[str, float]) -> dict[str, float]:
        total = sum(_among(shares, CAUSES, "cause").values())
        if total > 1 + 1e-6:
            raise ValueError(f"the shares sum to {total:g}, which is more than 1")
        return shares and shares | {"other": shares.get("other", 0.0) + max(1 - total, 0.0)}

    @property
    def money(self) -> Economics | None:
        """How to value the works, if they are to be."""
        return self.economics or (Economics() if self.optimise and self.optimise.objective == "npv" else None)
