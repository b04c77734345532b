"""The report of a history study: observed DEC and FEC first, then what lies behind them."""

import numpy as np
import pandas as pd

from gridrisk.reliability_core.history.continuity import yearly_index
from gridrisk.tasks.history import glossary as g
from gridrisk.tasks.history.description import UNCONFIRMED, describe, row_counts
from gridrisk.tasks.history.events import add_causes, add_devices, add_major_events
from gridrisk.tasks.history.inputs import HistoryInputs
from gridrisk.tasks.history.results import Record, observed_scope
from gridrisk.tasks.indices import Scores
from gridrisk.tasks.outputs import Answer, definitions
from gridrisk.tasks.report.document import (
    Chart,
    Field,
    Figure,
    Plot,
    Report,
    Section,
    Table,
    heading,
    numbers,
)
from gridrisk.tasks.report.plots import BLUE, GREY, axis, label, rounded
from gridrisk.tasks.text import Text

_SCOPES = {
    "system": Text("Whole log", "Todo o registro"),
    "set": Text("Set", "Conjunto"),
    "feeder": Text("Feeder", "Alimentador"),
}
_MOST_PLOTTED = 60


def _scores(method: str, scope: str, table: pd.DataFrame) -> list[Scores]:
    return [
        Scores(
            method,
            scope,
            list(rows.id),
            {i: rows[name].to_numpy(float) for i, name in g.MONTHLY.items() if name in rows},
            period,
        )
        for period, rows in table.groupby("period")
    ]


def _table(title: Text, scope: str, table: pd.DataFrame, inputs: HistoryInputs) -> Table:
    fields = [] if scope == "system" else [Field(_SCOPES[scope], list(table.id))]
    if scope == "set" and any(inputs.tally.set_names.values()):
        fields.append(Field(Text("Name", "Nome"), [inputs.tally.set_names[name] for name in table.id]))
    part = Text(" (part)", " (parcial)")
    whole = table.get("whole", [True] * len(table))
    periods = [
        period if full else Text(period, period) + part for period, full in zip(table.period, whole, strict=True)
    ]
    fields.append(Field(Text("Period", "Período"), periods))
    hidden = (g.WHOLE, *((g.INTERRUPTED, g.CUSTOMER_H) if scope != "feeder" else ()))
    fields += [
        numbers(heading(i), table[name].to_numpy(float))
        for i, name in g.MONTHLY.items()
        if name in table and i not in hidden
    ]
    return Table(_SCOPES[scope] + ", " + title, fields)


def _monthly_plots(record: Record) -> list[Plot]:
    series = [(_SCOPES["system"], record.monthly["system"])]
    for scope in ("set", "feeder"):
        if scope in record.monthly and (table := record.monthly[scope].dropna(subset="fec")).id.nunique() > 1:
            worst = table.groupby("id").dec.sum().nlargest(_MOST_PLOTTED).index
            series += [(_SCOPES[scope] + f" {label(name)}", table[table.id == name]) for name in worst]
    return [
        Plot(
            [
                {
                    "type": "bar",
                    "x": list(rows.period),
                    "y": rounded(rows[column]),
                    "marker": {"color": [BLUE if w else GREY for w in rows.whole]},
                }
            ],
            {"xaxis": axis("", type="category"), "yaxis": axis(heading(index))},
            (index.symbol, name),
        )
        for index, column in ((g.DEC, "dec"), (g.FEC, "fec"))
        for name, rows in series
    ]


def _add_headline(report: Report, inputs: HistoryInputs, record: Record) -> None:
    system, counts = record.monthly["system"], row_counts(inputs)
    shown = system[system.whole] if system.whole.any() else system
    shown = shown[shown.month > shown.month.max() - 12]
    fec, dec = (float(yearly_index(shown[name].to_numpy(), shown.customers.to_numpy())) for name in ("fec", "dec"))
    span = shown.period.iloc[0] if len(shown) == 1 else Text("{} to {}", "{} a {}").format(*shown.period.iloc[[0, -1]])
    logged = Text(
        "Over {} ({} [month|months] logged) the average customer had {} interruptions and {} hours without supply.",
        "Em {} ({} [mês registrado|meses registrados]) o cliente médio teve {} interrupções e {} horas sem energia.",
    )
    report.answer.append(logged.format(span, len(shown), float(f"{fec:.3g}"), float(f"{dec:.3g}")))
    report.figures.extend([Figure(g.FEC.symbol, fec, None, "", span), Figure(g.DEC.symbol, dec, None, "h", span)])
    total = Text("of {}", "de {}").format(sum(counts.values()))
    report.figures.append(Figure(g.COUNTED.symbol, counts["counted"], None, "", total))
    for reason in g.DOUBTFUL:
        if reason in counts:
            report.cautions.append(
                Text("Rows left out. {}: {}.", "Linhas excluídas. {}: {}.").format(g.REASONS[reason], counts[reason])
            )


def _observed_note(inputs: HistoryInputs) -> Text:
    if not inputs.whole.any():
        return Text(
            "observed.csv is empty, since no month is whole.", "observed.csv está vazio, pois nenhum mês é completo."
        )
    scope = Text("feeder", "alimentador") if observed_scope(inputs) == "feeder" else Text("set", "conjunto")
    planned = Text("with", "com") if inputs.study.observed_planned else Text("without", "sem")
    return Text(
        "observed.csv, for calibration, has FEC and DEC by {} and whole month, {} the planned interruptions.",
        "observed.csv, para a calibração, traz FEC e DEC por {} e mês completo, {} as interrupções programadas.",
    ).format(scope, planned)


def compose(inputs: HistoryInputs, record: Record) -> Answer:
    study, counts = inputs.study, row_counts(inputs)
    title = (
        study.title.text
        if study.title
        else Text("Observed continuity of {}", "Continuidade apurada de {}").format(inputs.name)
    )
    report = Report(title, [], [], [*inputs.cautions, UNCONFIRMED], [])
    answer = Answer([], report, {"rows": counts})
    _add_headline(report, inputs, record)

    caption = Text("Grey months are only partly in the log.", "Meses em cinza estão só em parte no registro.")
    exhibits: list[Table | Chart] = [
        Chart(Text("By month", "Por mês"), _monthly_plots(record), "" if inputs.whole.all() else caption)
    ]
    for method, tables, name in (
        ("annual", record.yearly, Text("by year", "por ano")),
        ("observed", record.monthly, Text("by month", "por mês")),
    ):
        for scope in _SCOPES:
            if scope in tables and len(tables[scope]):
                answer.scores.extend(_scores(method, scope, tables[scope]))
                exhibits.append(_table(name, scope, tables[scope], inputs))
    report.sections.append(Section(Text("DEC and FEC", "DEC e FEC"), [], exhibits))
    add_causes(answer, record)
    add_major_events(answer, record)
    add_devices(answer, inputs, record)
    report.answer.append(_observed_note(inputs))

    answer.scores.append(Scores("observed", "reason", list(counts), {g.ROWS: np.array(list(counts.values()), float)}))
    report.sections.extend([describe(inputs), definitions(answer.scores)])
    return answer
