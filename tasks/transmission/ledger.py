"""The settlement step: real events into a monthly ledger, and that ledger's part of the results."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridrisk.reliability_core.transmission.settlement import Ledger, settle
from gridrisk.tasks.folder import replacing
from gridrisk.tasks.indices import Index, Scores, write_csv
from gridrisk.tasks.outputs import Part
from gridrisk.tasks.problems import listing
from gridrisk.tasks.report.document import Chart, Field, Figure, Phrase, Plot, Section, Table, heading, numbers
from gridrisk.tasks.report.plots import BLUE, GREY, ORANGE, PALETTE, axis, rounded
from gridrisk.tasks.text import Text
from gridrisk.tasks.transmission import glossary as g
from gridrisk.tasks.transmission.event_tables import Claims
from gridrisk.tasks.transmission.exhibits import scores_table
from gridrisk.tasks.transmission.inputs import TransmissionInputs
from gridrisk.tasks.transmission.periods import shown

LEDGER = "ledger.csv"
_PLOTTED = 30
_MONTH, _CONCESSION = Text("Month", "Mês"), Text("Concession", "Concessão")
_AMOUNTS = {
    "gross": Index(
        "gross",
        Text("Gross", "Bruto"),
        "BRL",
        Text("Arising from outages and restrictions", "Apurado por desligamentos e restrições"),
    ),
    "deducted": Index(
        "deducted",
        Text("Deducted", "Descontado"),
        "BRL",
        Text("Taken from the payments, within the caps", "Descontado dos pagamentos, dentro dos limites"),
    ),
    "carried": Index(
        "carried",
        Text("Carried", "Saldo"),
        "BRL",
        Text("The balance still due at the end of the period", "O saldo ainda devido no fim do período"),
    ),
    "written_off": Index(
        "written_off",
        Text("Written off", "Cancelado"),
        "BRL",
        Text("Cut by a 12-month cap", "Cortado por um limite de 12 meses"),
    ),
    "suspended": Index(
        "suspended",
        Text("Suspended", "Suspenso"),
        "BRL",
        Text(
            "Payment withheld while still out after a 12-month cap",
            "Pagamento retido por seguir fora após um limite de 12 meses",
        ),
    ),
    "delay": Index(
        "delay",
        Text("Delay", "Atraso"),
        "BRL",
        Text(
            "Instalments for late commissioning, outside the caps",
            "Parcelas por atraso na entrada em operação, fora dos limites",
        ),
    ),
}
_MOST_OUTAGES = Index(
    "most_outages_12_months",
    Text("Most outages in 12 months", "Máximo de desligamentos em 12 meses"),
    "1",
    Text(
        "The most forced and urgent outages in any 12 calendar months",
        "O maior número de desligamentos forçados e de urgência em 12 meses civis",
    ),
)
_KINDS_PT = {
    "forced": "forçado",
    "urgent": "urgência",
    "scheduled": "programado",
    "preventive": "manutenção preventiva",
    "overrun": "tempo excedido",
    "live_work_trip": "desligamento em linha viva",
    "restriction": "restrição",
    "exempt": "isento",
    "cancelled": "cancelamento",
    "delay": "atraso",
}


def _rows(claims: Claims, ledger: Ledger) -> dict[str, np.ndarray]:
    """The ledger with a row for each function and month."""
    functions, months = claims.functions, ledger.months.size
    columns = {"concession": np.repeat(functions.concessions, months), "function": np.repeat(functions.ids, months)}
    columns["month"] = np.tile(ledger.months.astype(str).astype(object), functions.ids.size)
    columns |= {f"{name}_brl": getattr(ledger, name).T.ravel() for name in _AMOUNTS}
    return columns | {"outages_12_months": ledger.outages_12_months.T.ravel().astype(int)}


def settle_events(inputs: TransmissionInputs, folder: Path) -> Ledger:
    assert inputs.claims and inputs.rules
    claims = inputs.claims
    ledger = settle(claims.functions, claims.events, inputs.rules.values.terms, claims.last_month)
    with replacing(folder / LEDGER) as path:
        write_csv(pd.DataFrame(_rows(claims, ledger)), path)
    return ledger


def _scores(claims: Claims, ledger: Ledger) -> list[Scores]:
    """The whole period by system, concession and function; then the system month by month."""
    functions, monthly = claims.functions, {index: getattr(ledger, name) for name, index in _AMOUNTS.items()}
    own: dict[Index, Any] = {i: v[-1] if i.name == "carried" else v.sum(axis=0) for i, v in monthly.items()}
    groups: dict[Index, Any] = {index: np.bincount(functions.concession, values) for index, values in own.items()}
    scores = [
        Scores("settlement", "system", [""], {index: values.sum(keepdims=True) for index, values in own.items()}),
        Scores("settlement", "concession", [name or "all" for name in np.unique(functions.concessions)], groups),
        Scores("settlement", "function", functions.ids, own | {_MOST_OUTAGES: ledger.outages_12_months.max(axis=0)}),
    ]
    for row, month in enumerate(ledger.months.astype(str)):
        totals: dict[Index, Any] = {index: values[row].sum(keepdims=True) for index, values in monthly.items()}
        scores.append(Scores("settlement", "system", [""], totals, str(month)))
    return scores


def _chart(claims: Claims, ledger: Ledger) -> Chart:
    months, plots = ledger.months.astype(str), []
    size = (ledger.gross + ledger.delay).sum(axis=0)
    largest = [k for k in np.argsort(-size, kind="stable")[:_PLOTTED] if size[k] > 0]
    colours = {"deducted": BLUE, "suspended": PALETTE[2], "delay": PALETTE[1], "written_off": GREY}
    views: list[tuple[Phrase, Any]] = [(Text("All", "Todas"), slice(None))]
    for name, columns in views + [(claims.functions.ids[k], [k]) for k in largest]:
        data: list[dict[str, Any]] = []
        for entry, colour in colours.items():
            if (values := getattr(ledger, entry)[:, columns].sum(axis=1)).any():
                bars = {"type": "bar", "x": months, "y": rounded(values), "marker": {"color": colour}}
                data.append(bars | {"name": _AMOUNTS[entry].symbol})
        line = {"x": months, "y": rounded(ledger.carried[:, columns].sum(axis=1)), "mode": "lines+markers"}
        data.append(line | {"line": {"color": ORANGE}, "name": _AMOUNTS["carried"].symbol})
        layout = {"xaxis": axis(_MONTH, type="category"), "yaxis": axis("BRL"), "barmode": "stack", "showlegend": True}
        plots.append(Plot(data, layout, (name,)))
    return Chart(Text("Month by month", "Mês a mês"), plots)


def _tables(claims: Claims, ledger: Ledger, used: list[Index]) -> list[Table]:
    rows, events = _rows(claims, ledger), claims.events
    moved = np.any([rows[f"{name}_brl"] > 0 for name in _AMOUNTS], axis=0)
    fields = [Field(g.FUNCTION, rows["function"][moved]), Field(_MONTH, rows["month"][moved])]
    fields += [numbers(heading(index), rows[f"{index.name}_brl"][moved]) for index in used]
    caption = Text("Months with nothing in them are only in {}.", "Os meses sem movimento constam apenas em {}.")
    priced = [
        numbers(Text("Row", "Linha"), claims.rows),
        Field(g.FUNCTION, claims.functions.ids[events.function]),
        Field(Text("Start", "Início"), [shown(start) for start in events.start]),
        Field(Text("Kind", "Tipo"), [Text(kind.replace("_", " "), _KINDS_PT[kind]) for kind in events.kind]),
        numbers(Text("Minutes", "Minutos"), events.minutes),
        numbers(Text("Minutes not charged", "Minutos não cobrados"), ledger.event_free_min),
        numbers(Text("Charge before the caps (BRL)", "Valor antes dos limites (BRL)"), ledger.event_gross),
    ]
    return [Table(Text("Ledger", "Razão"), fields, caption.format(LEDGER)), Table(Text("Events", "Eventos"), priced)]


def _cautions(claims: Claims, ledger: Ledger) -> list[Text]:
    opening = Text(
        "The ledger opens in {} with no balance, no earlier deductions and all free hours unused. Its order of "
        "operations is Gridrisk's convention: it is not an official settlement.",
        "O razão abre em {} sem saldo, sem descontos anteriores e com toda a franquia disponível. A ordem das "
        "operações é uma convenção do Gridrisk: não é uma apuração oficial.",
    )
    cautions = [opening.format(str(ledger.months[0]))]
    if (above := ledger.outages_12_months.max(axis=0) > claims.functions.frequency_standard).any():
        note = Text(
            "Above the frequency standard in some 12 months: {}.", "Acima do padrão de frequência em 12 meses: {}."
        )
        cautions.append(note.format(listing(claims.functions.ids[above])))
    if (owed := ledger.event_gross[claims.events.kind == "delay"].sum() - ledger.delay.sum()) > 0.005:
        note = Text(
            "Instalments of {} BRL for late commissioning fall after the ledger's last month.",
            "Parcelas de {} BRL por atraso na entrada em operação vencem após o último mês do razão.",
        )
        cautions.append(note.format(owed))
    return cautions


def settlement_part(claims: Claims, ledger: Ledger) -> Part:
    scores = _scores(claims, ledger)
    total = {name: float(scores[0][index].value[0]) for name, index in _AMOUNTS.items()}
    used = [index for name, index in _AMOUNTS.items() if total[name] or name not in ("suspended", "delay")]
    answer = Text(
        "From {} to {} the events listed cost {} BRL, with {} BRL still to be deducted and {} BRL written off.",
        "De {} a {} os eventos listados custaram {} BRL, com {} BRL ainda a descontar e {} BRL cancelados.",
    )
    lost = total["deducted"] + total["suspended"] + total["delay"]
    months = str(ledger.months[0]), str(ledger.months[-1])
    figures = [Figure(index.symbol, total[index.name], None, index.unit, Text("settled", "apurado")) for index in used]
    order = np.argsort(-scores[2][_AMOUNTS["gross"]].value, kind="stable")
    exhibits: list[Table | Chart] = [
        _chart(claims, ledger),
        scores_table(Text("By concession", "Por concessão"), [Field(_CONCESSION, scores[1].ids)], scores[1], used),
        scores_table(
            Text("By function", "Por função"),
            [Field(g.FUNCTION, scores[2].ids)],
            scores[2],
            [*used, _MOST_OUTAGES],
            order,
        ),
        *_tables(claims, ledger, used),
    ]
    said = answer.format(*months, lost, total["carried"], total["written_off"])
    return Part(
        scores, [Section(Text("Settlement", "Apuração"), [], exhibits)], [said], figures, _cautions(claims, ledger)
    )
