"""Everything a history study reads. The log is reduced as it is read, so a bad row stops the run before it writes."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gridrisk.reliability_core.calendar_steps import MONTH
from gridrisk.reliability_core.history.continuity import all_but_silent, covered_months
from gridrisk.tasks.fingerprints import fingerprint
from gridrisk.tasks.history.layouts import feeder_id, folded, read_log
from gridrisk.tasks.history.study import HistoryStudy
from gridrisk.tasks.history.tally import WHOLE_LOG, Tally, add_piece
from gridrisk.tasks.problems import InputError, listing, quoted
from gridrisk.tasks.reading.files import Reading
from gridrisk.tasks.reading.study_files import StudyFile
from gridrisk.tasks.reading.tables import Column, read_table
from gridrisk.tasks.settings import Inputs
from gridrisk.tasks.text import Text

_FEEDER_COLUMNS = (
    Column("feeder", required=True),
    Column("customers", "count", required=True, least=1),
    Column("substation"),
    Column("network_feeder"),
)
_DEVICE_COLUMNS = (
    Column("device_type", required=True),
    Column("zone_km", "number", required=True),
    Column("restoration_time_h", "number"),
)
_ODDITIES = {
    "duplicate": Text(
        "{} [row repeats|rows repeat] an earlier row and [is|are] counted again. Set duplicates: drop to leave "
        "[it|them] out.",
        "{} [linha repete|linhas repetem] uma anterior e [é contada|são contadas] de novo. Use duplicates: drop para "
        "[excluí-la|excluí-las].",
    ),
    "above_set": Text(
        "{} [row interrupts|rows interrupt] more customers than [its|their] set has. [It is|They are] counted as "
        "written.",
        "{} [linha interrompe|linhas interrompem] mais clientes do que o conjunto tem. [É contada como está|São "
        "contadas como estão].",
    ),
    "shared_event": Text(
        "{} [row shares|rows share] an event id with an earlier one. Each row counts as a fault, so rates by device "
        "may be too high.",
        "{} [linha tem|linhas têm] o mesmo evento de uma anterior. Cada linha conta como uma falha, então as taxas por "
        "dispositivo podem estar altas demais.",
    ),
}


@dataclass(frozen=True)
class HistoryInputs(Inputs):
    study: HistoryStudy
    tally: Tally
    months: np.ndarray  # counted from 1970, first to last
    whole: np.ndarray  # which of them the log covers
    set_customers: pd.DataFrame  # by set and month
    feeder_customers: pd.DataFrame  # by feeder and month; NaN if unknown
    network_names: dict[str, str]  # what observed.csv calls a feeder
    devices: pd.DataFrame | None


def month_names(months: np.ndarray) -> list[str]:
    return [str(month) for month in np.asarray(months, int).astype("datetime64[M]")]


def _read_keyed(
    file: str | None, columns: tuple[Column, ...], source: StudyFile, reading: Reading
) -> pd.DataFrame | None:
    """A small table by its first column, spelt as the log's is."""
    if not file or (table := read_table(source.path(file), columns, reading)) is None:
        return None
    key = columns[0].name
    ids = (
        feeder_id(table["substation"], table[key]) if key == "feeder" else np.array([*map(folded, table[key])], object)
    )
    replace(table, columns={key: ids}).reject_duplicates(key)
    if key == "feeder":
        table.reject_duplicates("network_feeder")
    return pd.DataFrame(table.columns, index=ids)


def _months(tally: Tally, study: HistoryStudy, reading: Reading) -> tuple[np.ndarray, np.ndarray]:
    days = tally.sums["day"]
    months, whole = covered_months(days.index.to_numpy().astype("datetime64[D]"), days.rows.to_numpy())
    if study.months:
        stated = np.arange(np.datetime64(study.months.first), np.datetime64(study.months.last) + MONTH, MONTH)
        if (thin := np.setdiff1d(stated, months[whole])).size:
            note = Text(
                "The log has few or no rows in {}. They count as whole months, since `months` includes them.",
                "O registro tem poucas ou nenhuma linha em {}. Contam como meses completos, pois `months` os inclui.",
            )
            reading.warnings.append(note.format(listing(thin)))
        return stated.astype(int), np.ones(stated.size, bool)
    if not whole.all():
        note = Text(
            "The log seems to cover {} in part or not at all. Their indices are incomplete, and are left out of "
            "totals, rates and observed.csv. Set `months` to state the period covered.",
            "O registro parece cobrir {} só em parte, ou nada. Seus índices são incompletos e ficam fora dos totais, "
            "das taxas e de observed.csv. Use `months` para informar o período coberto.",
        )
        reading.warnings.append(note.format(listing(months[~whole])))
    return months.astype(int), whole


def _stated_customers(tally: Tally, scope: str, months: np.ndarray) -> pd.DataFrame:
    """The mean of what each month's rows state; a month with no rows takes the one before, or else after."""
    sums = tally.sums[scope]
    mean = sums[f"{scope}_customers"] / sums[f"{scope}_stated"].replace(0, np.nan)
    return mean.unstack().reindex(columns=months).ffill(axis=1).bfill(axis=1)


def _feeder_customers(tally: Tally, listed: pd.DataFrame | None, months: np.ndarray, reading: Reading) -> pd.DataFrame:
    customers = _stated_customers(tally, "feeder", months)
    logged = customers.index
    if listed is not None:
        # A name that matches nothing is more often misspelt than spotless, and must not pass for FEC 0.
        if absent := [name for name in listed.index if name not in logged]:
            note = Text(
                "The [feeder|feeders] {} [is|are] not in the log, which has {}. [0:It gets|They get] no indices; check "
                "the [0:name|names].",
                "[O alimentador|Os alimentadores] {} não [está|estão] no registro, que tem {}. [0:Fica|Ficam] sem "
                "índices; confira [0:o nome|os nomes].",
            )
            reading.warnings.append(note.format(listing(absent), listing(logged) or "–"))
        known = listed.customers.reindex(logged)
        customers = customers.apply(lambda month: month.fillna(known))
    if (unknown := customers.index[customers.isna().any(axis=1)]).size:
        note = Text(
            "The customers of {} [feeder|feeders] ({}) are not known, so [its|their] DEC and FEC are undefined. Give a "
            "`feeders` table.",
            "Os clientes de {} [alimentador|alimentadores] ({}) não são conhecidos, então seus DEC e FEC são "
            "indefinidos. Informe a tabela `feeders`.",
        )
        reading.warnings.append(note.format(unknown.size, listing(unknown)))
    if above := [name for name, most in customers.max(axis=1).items() if tally.feeder_peak[name] > most]:
        note = Text(
            "One interruption reaches more customers than the feeder has, on {}. Check their counts.",
            "Uma interrupção atinge mais clientes do que o alimentador tem, em {}. Confira as contagens.",
        )
        reading.warnings.append(note.format(listing(above)))
    if tally.oddities["no_feeder"] and logged.size:
        note = Text(
            "{} counted [row names|rows name] no feeder, and [is in its|are in their] set's indices only.",
            "{} [linha computada não indica|linhas computadas não indicam] alimentador e [entra|entram] só nos índices "
            "do conjunto.",
        )
        reading.warnings.append(note.format(tally.oddities["no_feeder"]))
    return customers


def _set_customers(
    tally: Tally, feeders: pd.DataFrame, listed: pd.DataFrame | None, study: HistoryStudy
) -> pd.DataFrame:
    """A log that names no sets is one, of the study's `customers` or else of all its feeders'."""
    customers = _stated_customers(tally, "set", feeders.columns.to_numpy())
    if list(customers.index) == [WHOLE_LOG] or (len(customers) == 1 and study.customers):
        quiet = 0 if listed is None else listed.customers.drop(feeders.index, errors="ignore").sum()
        total = study.customers or (feeders.sum(skipna=False) + quiet if len(feeders) else np.nan)
        customers.iloc[0] = customers.iloc[0].fillna(total)
    return customers


def _note_silent_sets(tally: Tally, sets: pd.DataFrame, whole: np.ndarray, reading: Reading) -> None:
    """A retired set lingers in ANEEL's files by a stray row, and its customers then dilute the totals."""
    rows = tally.sums["set"].rows.unstack().reindex_like(sets).fillna(0).to_numpy()
    silent = all_but_silent(rows, sets.to_numpy(float)) & whole
    if silent.any():
        note = Text(
            "The [set|sets] {} [has|have] almost no rows for [its|their] size in some months, and may not have existed "
            "then. If so, [its|their] indices mean nothing and those of the whole log are up to {} % too low; list "
            "the others in `sets`.",
            "[O conjunto|Os conjuntos] {} quase não [tem|têm] linhas para seu porte em alguns meses, e [pode|podem] "
            "não ter existido então. Nesse caso seus índices nada dizem e os de todo o registro estão até {} % baixos; "
            "liste os demais em `sets`.",
        )
        share = ((sets * silent).sum() / sets.sum()).max()
        reading.warnings.append(note.format(listing(sets.index[silent.any(axis=1)]), round(100 * share)))


def _note_spellings(names: Iterable[str], reading: Reading) -> None:
    """One set under two spellings would have its events split and its customers counted twice."""
    alike: dict[str, list[str]] = {}
    for name in names:
        alike.setdefault(folded(name).strip("."), []).append(name)
    if pairs := [" = ".join(own) for own in alike.values() if len(own) > 1]:
        note = Text(
            "Names that differ only in spelling are counted apart: {}. If they are one, mend the log.",
            "Nomes que só diferem na grafia são contados à parte: {}. Se forem o mesmo, corrija o registro.",
        )
        reading.warnings.append(note.format(listing(pairs)))


def _check_devices(tally: Tally, devices: pd.DataFrame, source: StudyFile, reading: Reading) -> None:
    sums = tally.sums["cause"].reset_index()
    logged = set(sums.device[~sums.planned.astype(bool)]) - {""}
    if not logged:
        reading.problems.append(source.problem(("devices",), "the log names no type of device"))
    for name in sorted(logged):
        if not devices.zone_km.get(name, 0) > 0:
            hint = reading.suggest(name, set(devices.index) - {name})
            cause = f"the log has faults of {quoted(name)}, which has no zone_km{hint}"
            reading.add(cause, str(source.path(source.values["devices"])))


def read_inputs(source: StudyFile) -> HistoryInputs:
    """Raises `InputError` with every problem found. Writes nothing."""
    study, reading, tally = source.validate(HistoryStudy), Reading(hashes=dict(source.hashes)), Tally()
    listed = _read_keyed(study.feeders, _FEEDER_COLUMNS, source, reading)
    devices = _read_keyed(study.devices, _DEVICE_COLUMNS, source, reading)
    paths = [source.path(file) for file in study.interruptions]
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError(source.problem(("interruptions",), "names one file twice"))
    for path in paths:
        for rows, table, layout in read_log(path, study.date_order, reading):
            add_piece(tally, rows, table, layout, study)
    reading.raise_if_any()
    if not tally.sums:
        reasons = ", ".join(f"{count} {reason.replace('_', ' ')}" for reason, count in tally.rows.items())
        raise InputError(source.problem(("interruptions",), f"no row is left to count: {reasons}"))
    for name in study.sets:
        if name not in tally.set_names:
            reading.problems.append(source.problem(("sets",), f"no row is of the set {quoted(name)}"))

    months, whole = _months(tally, study, reading)
    feeders = _feeder_customers(tally, listed, months, reading)
    sets = _set_customers(tally, feeders, listed, study)
    if sets.isna().any(axis=None):
        cause = "DEC and FEC need the customers served: give a column set_customers or, for a single set, this key"
        reading.problems.append(source.problem(("customers",), cause))
    if devices is not None:
        _check_devices(tally, devices, source, reading)
    reading.raise_if_any()

    reading.warnings += [note.format(tally.oddities[name]) for name, note in _ODDITIES.items() if tally.oddities[name]]
    if tally.rows["short"] > tally.rows["counted"]:
        note = Text(
            "Most interruptions are too short to count ({} against {}). Check the unit of the durations, and that "
            "start and end have their times of day.",
            "A maioria das interrupções é curta demais para contar ({} contra {}). Confira a unidade das durações e se "
            "início e fim trazem a hora.",
        )
        reading.warnings.append(note.format(tally.rows["short"], tally.rows["counted"]))
    _note_silent_sets(tally, sets, whole, reading)
    for table in (sets, feeders):
        _note_spellings(table.index, reading)
    if len(tally.utilities) > 1:
        note = Text(
            "The log has several utilities ({}), whose totals and major event days are pooled. Set `utility` for one.",
            "O registro tem várias distribuidoras ({}), com totais e dias de grande evento em conjunto. Use `utility`.",
        )
        reading.warnings.append(note.format(listing(sorted(tally.utilities))))
    loose = {"title", "language", "assumptions", "interruptions", "feeders", "devices"}
    identity = fingerprint(
        keys=study.model_dump(mode="json", exclude_defaults=True, exclude=loose),
        tables=[None if table is None else table.to_csv() for table in (*tally.sums.values(), listed, devices)],
    )
    names = {} if listed is None else {feeder: name for feeder, name in listed.network_feeder.items() if name}
    warnings = tuple(reading.warnings)
    return HistoryInputs(
        study, source.name, identity, reading.hashes, warnings, tally, months, whole, sets, feeders, names, devices
    )
