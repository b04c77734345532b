"""Seasons, storms and planned outages: reading them, and saying what they do to the results."""

import numpy as np

from gridrisk.reliability_core import HOURS_PER_YEAR
from gridrisk.reliability_core.distribution.network import Kind
from gridrisk.reliability_core.distribution.planned import Planned
from gridrisk.tasks.distribution.data_checks import MAX_PER_YEAR
from gridrisk.tasks.distribution.network_tables import MAX_HOURS, NetworkInput, select_elements
from gridrisk.tasks.distribution.study import DistributionStudy, Selection
from gridrisk.tasks.problems import listing
from gridrisk.tasks.reading.study_files import StudyFile
from gridrisk.tasks.report.document import Phrase
from gridrisk.tasks.text import Text


def read_planned(study: DistributionStudy, found: NetworkInput, source: StudyFile) -> Planned | None:
    works, table = study.planned_outages, found.element_table
    if not works:
        return None
    chosen = []
    for number, work in enumerate(works):
        key = ("planned_outages", number)
        matching = select_elements(table, found.element_feeder, work, source, key)
        # Devices are worked on only when asked for, or a feeder's name would take in all its switches.
        picked = matching & (
            (found.network.elements.kind >= Kind.LINE) | bool(work.kind or work.element_id or work.component_type)
        )
        if matching.any() and not picked.any():
            table.reading.problems.append(source.problem(key, "no line, transformer or busbar matches; give a kind"))
        if work.per_year * work.duration_h > HOURS_PER_YEAR / 2:
            table.reading.problems.append(source.problem(key, "takes each element out for more than half of the year"))
        chosen.append(np.flatnonzero(picked))
    which = np.repeat(np.arange(len(works)), [elements.size for elements in chosen])
    per_year, duration_h, notified = (
        np.array([getattr(work, name) for work in works])[which] for name in ("per_year", "duration_h", "notified")
    )
    return Planned(
        np.concatenate(chosen), per_year, duration_h, which, notified, tuple(work.law.to_law() for work in works)
    )


def check_storms(study: DistributionStudy, found: NetworkInput, source: StudyFile) -> None:
    """The factors must not carry an element past what its own row would be refused for."""
    if not (study.storms and study.weather):
        return
    elements, problems = found.network.elements, found.element_table.reading.problems
    rates = np.maximum(elements.failure_rate, elements.momentary_rate) * study.weather.mean_rate_factor
    hours = elements.repair_h * study.storms.repair_factor * (elements.failure_rate > 0)
    for key, wrong, what in (
        ("rate_factor", rates > MAX_PER_YEAR, f"more than {MAX_PER_YEAR:,} faults a year"),
        ("repair_factor", hours > MAX_HOURS, "a repair of more than ten years"),
    ):
        if wrong.any():
            problems.append(source.problem(("storms", key), f"gives {listing(elements.ids[wrong])} {what}"))


def note_conditions(study: DistributionStudy, *, meshed: bool) -> list[Text]:
    notes, analytical = [], "analytical" in study.methods
    if study.storms and study.weather:
        added = Text(
            "The table's rates are taken as those of normal weather, so storms add {} % to the faults.",
            "As taxas da tabela valem para tempo normal, então as tempestades somam {} % às faltas.",
        )
        notes.append(added.format(float(f"{100 * (study.weather.mean_rate_factor - 1):.3g}")))
    if analytical and study.storms:
        notes.append(
            Text(
                "Storms bunch faults together, and the analytical method takes them as spread out: it counts "
                "overlapping interruptions apart and misses most cuts of several elements. Rely on the simulation.",
                "Tempestades concentram as faltas, e o método analítico as supõe dispersas: conta em separado as "
                "interrupções sobrepostas e perde a maioria dos cortes múltiplos. Confie na simulação.",
            )
        )
    if analytical and meshed and (study.planned_outages or study.seasons):
        notes.append(
            Text(
                "Analytical cuts of several elements leave out seasons and planned outages. Rely on the simulation.",
                "Os cortes múltiplos analíticos ignoram estações e desligamentos programados. Confie na simulação.",
            )
        )
    return notes


def describe_conditions(study: DistributionStudy, planned: Planned | None) -> list[tuple[Phrase, Phrase]]:
    """Rows for the table of settings."""
    rows: list[tuple[Phrase, Phrase]] = []
    if study.seasons and study.weather:
        factors = Text(*["; ".join(["{}"] * 12)] * 2).format(*study.weather.monthly_factors.round(2))
        scaled = Text("rates by month, scaled to a mean of 1: ", "taxas por mês, ajustadas à média 1: ")
        rows.append((Text("Seasons", "Estações"), scaled + factors))
    if storms := study.storms:
        text = Text(
            "{} a year, of {} h; rates × {}, repairs × {}, switching × {}; {} % are declared emergencies",
            "{} por ano, de {} h; taxas × {}, reparos × {}, manobras × {}; {} % são decretadas emergências",
        )
        factors_in_storm = storms.rate_factor, storms.repair_factor, storms.switching_factor
        said = text.format(storms.per_year, storms.duration_h, *factors_in_storm, 100 * storms.emergency_share)
        rows.append((Text("Storms", "Tempestades"), said))
    for number, work in enumerate(study.planned_outages):
        assert planned is not None
        text = Text(
            "{} a year, of {} h, on [2:|each of ]{} [element|elements]",
            "{} por ano, de {} h, em [2:|cada um de ]{} [elemento|elementos]",
        )
        text = text.format(work.per_year, work.duration_h, int((planned.law == number).sum()))
        text += Text(", with notice", ", com aviso") if work.notified else Text(", without notice", ", sem aviso")
        where = "".join(f"; {key}: {listing(names)}" for key in Selection.model_fields if (names := getattr(work, key)))
        rows.append((Text("Planned outages", "Desligamentos programados"), text + where))
    return rows
