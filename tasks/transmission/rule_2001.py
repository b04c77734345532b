"""The 2001 rule: its presets, and the variants that a study prices on the same outages."""

from dataclasses import dataclass
from typing import Any

from gridrisk.reliability_core.transmission.assets import Tariff
from gridrisk.tasks.problems import InputError, quoted
from gridrisk.tasks.reading.study_files import StudyFile
from gridrisk.tasks.transmission.study import Rule, TransmissionStudy

BASE = "base"
SWEPT = ("allowance", "kf", "kf_over_kp")
KF, KF_OVER_KP = 150.0, 15.0
# The minimum duration, and the factor after the fifth hour as a share of Kf.
_PRESETS = {"computed_2001": (1.0, 0.0), "contract_2001": (1.0, 1 / KF_OVER_KP), "literal_2001": (0.0, 1.0)}


@dataclass(frozen=True)
class Variant:
    """A case of the results. `swept` and `value` place it on a curve, if it lies on one."""

    name: str
    tariff: Tariff
    swept: str = ""
    value: float = 0.0


def tariff_of(rule: Rule, preset: str) -> Tariff:
    """The preset's tariff, with whatever the rule states in place of its numbers."""
    least, tail = _PRESETS[preset]
    kf = KF if rule.kf is None else rule.kf
    numbers: dict[str, Any] = {"kf": kf, "k_tail": tail * kf, "kp": kf / KF_OVER_KP, "min_duration_min": least}
    return Tariff(**numbers | rule.model_dump(exclude_none=True, exclude={"preset"}))


def read_variants(study: TransmissionStudy, source: StudyFile) -> tuple[Variant, ...]:
    """The base case, then each variant. Raises `InputError`."""
    rule, base = study.rule, tariff_of(study.rule, study.preset)
    found = [Variant(BASE, base)]
    for swept in SWEPT:
        for value in sorted(set(getattr(study.variants, swept))):
            change = {"kp": base.kf / value} if swept == "kf_over_kp" else {swept: value}
            tariff = tariff_of(rule.model_copy(update=change), study.preset)
            found.append(Variant(f"{swept}={value:.15g}", tariff, swept, value))
    for place, case in enumerate(study.variants.cases):
        if case.name in (variant.name for variant in found):
            cause = f"another case is already called {quoted(case.name)}"
            raise InputError(source.problem(("variants", "cases", place, "name"), cause))
        change = case.model_dump(exclude_unset=True, exclude={"name"})
        found.append(Variant(case.name, tariff_of(rule.model_copy(update=change), study.preset)))
    if base.min_duration_min > base.full_rate_min:
        raise InputError(source.problem(("rule", "min_duration_min"), "is above full_rate_min"))
    if base.floor_min > base.full_rate_min and any(variant.tariff.allowance is not None for variant in found):
        raise InputError(source.problem(("rule", "floor_min"), f"{base.floor_min:g} is above full_rate_min"))
    return tuple(found)
