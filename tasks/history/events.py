"""The parts of a history report that count events: causes, devices and major event days."""

import numpy as np
import pandas as pd

from gridrisk.reliability_core.estimates import Estimate, divide
from gridrisk.reliability_core.history.continuity import event_rate, mean_duration
from gridrisk.tasks.history import glossary as g
from gridrisk.tasks.history.inputs import HistoryInputs
from gridrisk.tasks.history.results import LEAST_HISTORY_DAYS, Record
from gridrisk.tasks.indices import Index, Scores
from gridrisk.tasks.outputs import Answer
from gridrisk.tasks.problems import listing
from gridrisk.tasks.report.document import Chart, Field, Phrase, Plot, Section, Table, heading, numbers
from gridrisk.tasks.report.plots import BLUE, GREY, ORANGE, axis, ranking_plot, rounded
from gridrisk.tasks.text import Text

UNSTATED = "unstated"
_SUMS = ["counted", "hours", "squares", "interrupted", "customer_h"]
_DEVICE, _CAUSE = Text("Type of device", "Tipo de dispositivo"), Text("Cause", "Causa")


def _counts(sums: pd.DataFrame, years: float) -> dict[Index, Estimate | np.ndarray]:
    events = sums.counted.to_numpy()
    return {
        g.EVENTS: events,
        g.PER_YEAR: event_rate(events, years),
        g.RESTORATION: mean_duration(events, sums.hours.to_numpy(), sums.squares.to_numpy()),
    }


def _table(title: Phrase, label: Phrase, scores: Scores, caption: Phrase = "") -> Table:
    return Table(title, [Field(label, scores.ids), *(numbers(heading(i), scores[i]) for i in scores.values)], caption)


def add_causes(answer: Answer, record: Record) -> None:
    events = record.events
    if not (events.cause != "").any():
        return
    sums = (
        events.groupby(events.cause.replace("", UNSTATED))[_SUMS]
        .sum()
        .sort_values("customer_h", ascending=False, kind="stable")
    )
    hours, names = sums.customer_h.to_numpy(), list(sums.index)
    share = divide(100 * hours, hours.sum())
    values = _counts(sums, record.years) | {
        g.INTERRUPTED: sums.interrupted.to_numpy(),
        g.CUSTOMER_H: hours,
        g.SHARE: share,
    }
    answer.scores.append(scores := Scores("observed", "cause", names, values))
    plot = ranking_plot(names[:15], share[:15], Text("% of customer-hours", "% dos cliente-horas"), ())
    title = Text("Causes", "Causas")
    exhibits: list[Table | Chart] = [
        Chart(Text("Leading causes", "Principais causas"), [plot]),
        _table(title, _CAUSE, scores),
    ]
    answer.report.sections.append(Section(title, [], exhibits))
    leading = Text(
        "Over the whole log, the leading cause is '{}', with {} % of the customer-hours.",
        "Em todo o registro, a principal causa é '{}', com {} % dos cliente-horas.",
    )
    answer.report.answer.append(leading.format(names[0], round(share[0], 1)))


def add_devices(answer: Answer, inputs: HistoryInputs, record: Record) -> None:
    unplanned, listed = record.events[~record.events.planned], inputs.devices
    faults, cautions = unplanned[unplanned.device != ""], answer.report.cautions
    if faults.empty:
        return
    if untyped := unplanned.counted.sum() - faults.counted.sum():
        note = Text(
            "{} unplanned [event names|events name] no type of device, so the rates by type are too low by that many.",
            "{} [evento não programado não indica|eventos não programados não indicam] o dispositivo, e [falta|faltam] "
            "nas taxas por tipo.",
        )
        cautions.append(note.format(untyped))
    by_type = faults.groupby("device")[_SUMS].sum()
    by_cause = faults.groupby([faults.device, faults.cause.replace("", UNSTATED)])[_SUMS].sum()
    by_type = by_type if listed is None else by_type.reindex(listed.index, fill_value=0.0)
    types, causes = _counts(by_type, record.years), _counts(by_cause, record.years)
    if listed is not None:
        for values, sums in ((types, by_type), (causes, by_cause)):
            km = listed.zone_km[sums.index.get_level_values(0)].to_numpy()
            values[g.RATE] = event_rate(sums.counted.to_numpy(), km * record.years)
        if 0 < (rate := faults.counted.sum() / (listed.zone_km.sum() * record.years)) < 0.001:
            note = Text(
                "The log has only {} faults per km and year: check that zone_km is in km, not metres.",
                "O registro tem só {} falhas por km e ano: confira se zone_km está em km, e não em metros.",
            )
            cautions.append(note.format(float(f"{rate:.2g}")))
        if (idle := by_type.counted.to_numpy() == 0).any():
            mean, error = types[g.RESTORATION]
            types[g.RESTORATION] = Estimate(np.where(idle, listed.restoration_time_h, mean), error)
            note = Text(
                "No fault is logged for {}: the rate is 0, and the restoration time is the one assumed in `devices`, "
                "if any.",
                "Não há falha registrada para {}: a taxa é 0, e o tempo de restabelecimento é o suposto em "
                "`devices`, se houver.",
            )
            cautions.append(note.format(listing(by_type.index[idle])))
    scores = [
        Scores("observed", "device_type", list(by_type.index), types),
        Scores("observed", "device_cause", [f"{device}: {cause}" for device, cause in by_cause.index], causes),
    ]
    answer.scores.extend(scores)
    caption = Text(
        "Unplanned events only. A figure is as weak as its count of events is small.",
        "Só eventos não programados. Um valor é tão frágil quanto menor for seu número de eventos.",
    )
    tables: list[Table | Chart] = [
        _table(Text("By type of device", "Por tipo de dispositivo"), _DEVICE, scores[0], caption),
        _table(Text("By device and cause", "Por dispositivo e causa"), _DEVICE + ": " + _CAUSE, scores[1]),
    ]
    answer.report.sections.append(
        Section(Text("Rates and restoration times", "Taxas e tempos de restabelecimento"), [], tables)
    )


def _daily_plot(days: pd.DataFrame) -> Plot:
    days = days[days.saidi > 0]
    marker = {"size": 5, "color": [ORANGE if major else BLUE for major in days.major]}
    dots = {"x": list(days.date), "y": rounded(days.saidi), "mode": "markers", "marker": marker, "name": "SAIDI"}
    line = {"x": list(days.date), "y": rounded(days.threshold), "mode": "lines", "name": "T_MED"}
    line["line"] = {"color": GREY, "dash": "dash", "shape": "hv"}
    return Plot([dots, line], {"xaxis": axis(""), "yaxis": axis("SAIDI (h)", type="log", dtick=1)})


def add_major_events(answer: Answer, record: Record) -> None:
    years, major = record.major_events, record.days[record.days.major]
    if years.empty:
        return
    for k, period in enumerate(years.period):
        values = {index: years[name].to_numpy(float)[k : k + 1] for index, name in g.MAJOR_EVENTS.items()}
        answer.scores.append(Scores("ieee_1366", "system", [""], dict(values), period))
    if len(major):
        answer.scores.append(Scores("ieee_1366", "day", list(major.date), {g.DEC: major.saidi.to_numpy()}))
    if years.in_sample.any():
        note = Text(
            "T_MED of {} comes from the year's own days, since the log has under {} earlier days with interruptions. "
            "The standard uses the five years before.",
            "O T_MED de {} vem dos dias do próprio ano, pois o registro tem menos de {} dias anteriores com "
            "interrupções. A norma usa os cinco anos anteriores.",
        )
        answer.report.cautions.append(note.format(listing(years.period[years.in_sample]), LEAST_HISTORY_DAYS))
    fields = [
        Field(Text("Year", "Ano"), list(years.period)),
        numbers(Text("Days behind T_MED", "Dias usados no T_MED"), years.days.to_numpy(float)),
    ]
    fields += [numbers(heading(index), years[name].to_numpy(float)) for index, name in g.MAJOR_EVENTS.items()]
    title = Text("Major event days", "Dias de grande evento")
    exhibits: list[Table | Chart] = [
        Chart(Text("Daily SAIDI", "SAIDI diário"), [_daily_plot(record.days)]),
        Table(Text("IEEE 1366 by year", "IEEE 1366 por ano"), fields),
    ]
    if len(major):
        exhibits.append(
            Table(title, [Field(Text("Day", "Dia"), list(major.date)), numbers("SAIDI (h)", major.saidi.to_numpy())])
        )
    note = Text(
        "IEEE 1366 sets these days apart by their SAIDI. They are not ANEEL's critical days, and change neither DEC "
        "nor FEC.",
        "A IEEE 1366 separa estes dias pelo SAIDI. Não são os dias críticos da ANEEL, e não alteram o DEC nem o FEC.",
    )
    answer.report.sections.append(Section(title, [note], exhibits))
