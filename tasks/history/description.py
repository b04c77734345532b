"""A history study in words and tables: what `check` prints and the report's assumptions."""

import numpy as np

from gridrisk.tasks.history import glossary as g
from gridrisk.tasks.history.inputs import HistoryInputs, month_names
from gridrisk.tasks.report.document import Field, Section, Table, numbers
from gridrisk.tasks.text import Text

UNCONFIRMED = Text(
    "These are not official figures. The 3-minute rule, the exclusions and the 2.5-beta method are from secondary "
    "sources. Unconfirmed: that an interruption belongs to the month and day of its start, the weighting of months "
    "and sets by customers, and that a major event day must exceed T_MED rather than reach it.",
    "Estes valores não são oficiais. A regra dos 3 minutos, os expurgos e o método 2,5 beta vêm de fontes secundárias. "
    "Não confirmados: que a interrupção pertence ao mês e ao dia de seu início, a ponderação de meses e conjuntos "
    "pelos clientes, e que o dia de grande evento deve superar T_MED, e não apenas atingi-lo.",
)


def row_counts(inputs: HistoryInputs) -> dict[str, int]:
    return {
        reason: inputs.tally.rows[reason] for reason in g.REASONS if inputs.tally.rows[reason] or reason == "counted"
    }


def describe(inputs: HistoryInputs) -> Section:
    study, counts, months = inputs.study, row_counts(inputs), month_names(inputs.months)
    extent = Text(
        "The log has {} [row|rows], from {} to {}. Whole months: {}. Sets: {}. Feeders: {}.",
        "O registro tem {} [linha|linhas], de {} a {}. Meses completos: {}. Conjuntos: {}. Alimentadores: {}.",
    ).format(
        sum(counts.values()),
        months[0],
        months[-1],
        int(inputs.whole.sum()),
        len(inputs.set_customers),
        len(inputs.feeder_customers),
    )
    rules = Text(
        "DEC and FEC count interruptions of {} [minute|minutes] or more, planned ones included, except those with the "
        "exclusion codes: {}. Major event days count those longer than {} [minute|minutes], except with the codes: {}.",
        "DEC e FEC contam interrupções de {} [minuto|minutos] ou mais, inclusive as programadas, exceto as dos códigos "
        "de expurgo: {}. Os dias de grande evento contam as de mais de {} [minuto|minutos], exceto as dos códigos: "
        "{}.",
    ).format(
        study.min_duration_min,
        ", ".join(map(str, study.excluded_codes)) or "–",
        study.major_events.longer_than_min,
        ", ".join(map(str, study.major_events.excluded_codes)) or "–",
    )
    fields = [
        Field(Text("What became of them", "Destino"), [g.REASONS[reason] for reason in counts]),
        numbers(g.ROWS.symbol, np.array(list(counts.values()), float)),
    ]
    return Section(
        Text("The log and its rules", "O registro e suas regras"),
        [extent, rules],
        [Table(Text("Rows of the log", "Linhas do registro"), fields)],
    )
