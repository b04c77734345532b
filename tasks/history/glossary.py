"""The indices of a history study, and the reasons for leaving a row out."""

from gridrisk.tasks.indices import Index
from gridrisk.tasks.text import Text


def _index(name: str, unit: str, symbols: tuple[str, str], en: str, pt: str) -> Index:
    return Index(name, Text(*symbols), unit, Text(en, pt))


FEC = _index(
    "saifi",
    "1",
    ("FEC (SAIFI)", "FEC"),
    "Interruptions per customer in the period.",
    "Interrupções por cliente no período.",
)
DEC = _index(
    "saidi",
    "h",
    ("DEC (SAIDI)", "DEC"),
    "Hours without supply per customer in the period.",
    "Horas sem energia por cliente no período.",
)
CUSTOMERS = _index("customers", "1", ("Customers", "Clientes"), "Customers served.", "Clientes atendidos.")
COUNTED = _index(
    "rows_counted",
    "1",
    ("Rows counted", "Linhas computadas"),
    "Rows of the log that count.",
    "Linhas do registro que contam.",
)
WHOLE = _index(
    "whole_month",
    "1",
    ("Whole month", "Mês completo"),
    "1 if the log covers the month, 0 if only a part.",
    "1 se o registro cobre o mês, 0 se só uma parte.",
)
INTERRUPTED = _index(
    "customer_interruptions",
    "1",
    ("Customers interrupted", "Clientes interrompidos"),
    "Summed over the rows.",
    "Soma das linhas.",
)
CUSTOMER_H = _index(
    "customer_hours",
    "h",
    ("Customer-hours", "Cliente-horas"),
    "Customers times hours, summed.",
    "Soma de clientes vezes horas.",
)
MONTHLY = {
    FEC: "fec",
    DEC: "dec",
    _index(
        "saifi_planned",
        "1",
        ("Planned FEC", "FEC programado"),
        "The planned part of FEC.",
        "A parcela programada do FEC.",
    ): "planned_fec",
    _index(
        "saidi_planned",
        "h",
        ("Planned DEC", "DEC programado"),
        "The planned part of DEC.",
        "A parcela programada do DEC.",
    ): "planned_dec",
    _index(
        "saifi_with_excluded",
        "1",
        ("FEC, all codes", "FEC sem expurgo"),
        "FEC with every exclusion code admitted.",
        "FEC com todos os códigos de expurgo.",
    ): "any_fec",
    _index(
        "saidi_with_excluded",
        "h",
        ("DEC, all codes", "DEC sem expurgo"),
        "DEC with every exclusion code admitted.",
        "DEC com todos os códigos de expurgo.",
    ): "any_dec",
    CUSTOMERS: "customers",
    INTERRUPTED: "interrupted",
    CUSTOMER_H: "customer_h",
    COUNTED: "counted",
    WHOLE: "whole",
}
MAJOR_EVENTS = {
    _index(
        "t_med",
        "h",
        ("T_MED", "T_MED"),
        "Daily SAIDI above which a day is a major event day.",
        "SAIDI diário acima do qual o dia é de grande evento.",
    ): "threshold",
    _index(
        "major_event_days",
        "1",
        ("Major event days", "Dias de grande evento"),
        "Days above T_MED.",
        "Dias acima de T_MED.",
    ): "major",
    _index(
        "saifi_all_days",
        "1",
        ("SAIFI, all days", "SAIFI, todos os dias"),
        "By IEEE 1366's rules, over the year's whole months.",
        "Pelas regras da IEEE 1366, nos meses completos do ano.",
    ): "saifi",
    _index(
        "saidi_all_days",
        "h",
        ("SAIDI, all days", "SAIDI, todos os dias"),
        "By IEEE 1366's rules, over the year's whole months.",
        "Pelas regras da IEEE 1366, nos meses completos do ano.",
    ): "saidi",
    _index(
        "saifi_normal_days",
        "1",
        ("SAIFI, normal days", "SAIFI, dias normais"),
        "Without the major event days.",
        "Sem os dias de grande evento.",
    ): "normal_saifi",
    _index(
        "saidi_normal_days",
        "h",
        ("SAIDI, normal days", "SAIDI, dias normais"),
        "Without the major event days.",
        "Sem os dias de grande evento.",
    ): "normal_saidi",
}
EVENTS = _index(
    "events", "1", ("Events", "Eventos"), "Counted rows of the whole months.", "Linhas computadas dos meses completos."
)
SHARE = _index(
    "share_pct", "%", ("Share", "Parcela"), "Share of all customer-hours.", "Parcela do total de cliente-horas."
)
PER_YEAR = _index(
    "events_per_yr",
    "1/yr",
    ("Frequency", "Frequência"),
    "Events per year of the record.",
    "Eventos por ano de registro.",
)
RATE = _index(
    "failure_rate",
    "1/km/yr",
    ("Failure rate", "Taxa de falha"),
    "Unplanned events per year and km of all the type's zones.",
    "Eventos não programados por ano e km de todas as zonas do tipo.",
)
RESTORATION = _index(
    "restoration_time",
    "h",
    ("Restoration time", "Tempo de restabelecimento"),
    "Plain mean of the events' durations.",
    "Média simples das durações dos eventos.",
)
ROWS = _index(
    "rows",
    "1",
    ("Rows", "Linhas"),
    "Rows of the log, by what became of them.",
    "Linhas do registro, pelo destino que tiveram.",
)

REASONS = {
    "counted": Text("Counted", "Computadas"),
    "short": Text("Too short", "Curtas demais"),
    "code_1": Text("Code 1: fault in the customer's installation", "Código 1: falha na instalação do cliente"),
    "code_2": Text("Code 2: works for that customer alone", "Código 2: obra de interesse exclusivo do cliente"),
    "code_3": Text("Code 3: emergency situation", "Código 3: situação de emergência"),
    "code_4": Text("Code 4: debt or unsafe installation", "Código 4: inadimplência ou instalação insegura"),
    "code_5": Text("Code 5: rationing", "Código 5: racionamento"),
    "code_6": Text("Code 6: critical day", "Código 6: dia crítico"),
    "code_7": Text("Code 7: load shedding", "Código 7: alívio de carga"),
    "code_8": Text("Code 8: origin outside the system", "Código 8: origem externa ao sistema"),
    "code_9": Text("Excluded, in words not recognised", "Expurgadas, com texto não reconhecido"),
    "not_selected": Text("Of another utility or set", "De outra distribuidora ou conjunto"),
    "outside_months": Text("Outside the study's months", "Fora dos meses do estudo"),
    "duplicate": Text("Repeat of an earlier row", "Repetição de linha anterior"),
    "no_end": Text("No end", "Sem término"),
    "ends_before_start": Text("Ends before it starts", "Termina antes de começar"),
    "over_a_year": Text("Lasts over a year", "Dura mais de um ano"),
    "no_set": Text("No set", "Sem conjunto"),
    "no_customers": Text("The set has no customers", "O conjunto não tem clientes"),
}
DOUBTFUL = ("code_9", "no_end", "ends_before_start", "over_a_year", "no_set", "no_customers")
