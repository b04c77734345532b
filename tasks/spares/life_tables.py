"""The laws of life that positions name: histograms from tables, and those made by the ageing model."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from gridrisk.reliability_core.spares.ageing import Ageing, remaining_life, sample_lives, thermal_rate
from gridrisk.reliability_core.spares.lives import DAYS_PER_YEAR, Life, exponential_histogram, from_classes
from gridrisk.tasks.problems import listing, quoted
from gridrisk.tasks.reading.files import Reading
from gridrisk.tasks.reading.study_files import StudyFile
from gridrisk.tasks.reading.tables import Column, Table, read_table
from gridrisk.tasks.spares.study import AgeingKeys, SparesStudy
from gridrisk.tasks.text import Text

NOT_MEASURED = ("assumed", "synthetic", "inferred", "stand-in", "fitted")
_SUM_TOLERANCE = 0.001  # what rounding twenty classes to four decimals can come to
_FEW_SURVIVORS = 1000
_CURVE_HOURS = (24, 168, 8736, 8760, 8784)
_COLUMNS = (
    Column("life_id", required=True),
    Column("probability", "fraction", required=True),
    Column("class", "count", least=1),
    *(Column(name, "number") for name in ("lower_days", "upper_days", "first_lower_days", "class_width_days")),
    Column("origin"),
)


def _class_limits(table: Table) -> tuple[np.ndarray, np.ndarray]:
    by_width = ~np.isnan(table["class_width_days"]) & np.isnan(table["lower_days"])
    for column in ("lower_days", "upper_days"):
        table.require(column, ~by_width, "give each class's limits, or class and class_width_days")
    table.require("class", by_width, "class_width_days needs the number of each class")
    start, width = np.nan_to_num(table["first_lower_days"]), table["class_width_days"]
    lower = np.where(by_width, start + (table["class"] - 1) * width, table["lower_days"])
    upper = np.where(by_width, start + table["class"] * width, table["upper_days"])
    for index in np.flatnonzero(upper <= lower):
        table.reject(
            index, "class_width_days" if by_width[index] else "upper_days", "the class must end after it starts"
        )
    return lower, upper


def _histograms(table: Table) -> dict[str, Life]:
    """A histogram with a fault keeps its name, so that the positions that use it are not blamed as well."""
    (lower, upper), lives, gaps = _class_limits(table), {}, []
    for name in filter(None, dict.fromkeys(table["life_id"])):
        rows = np.flatnonzero(table["life_id"] == name)
        rows = rows[np.argsort(lower[rows], kind="stable")]
        weights, lives[name] = table["probability"][rows], Life()
        steps = lower[rows[1:]] - upper[rows[:-1]]
        for index in rows[1:][steps < 0]:
            table.reject(index, "lower_days", f"this class overlaps another of {quoted(name)}")
        if abs(weights.sum() - 1) > _SUM_TOLERANCE:
            table.reject(rows.min(), "probability", f"the classes of {quoted(name)} sum to {weights.sum():.6g}, not 1")
        elif (steps >= 0).all() and (upper[rows] > lower[rows]).all() and not np.isnan(weights).any():
            lives[name] = from_classes(lower[rows] / DAYS_PER_YEAR, upper[rows] / DAYS_PER_YEAR, weights)
            gaps += [name] * bool((steps > 1).any())
    file = Path(table.file).name
    if gaps:
        note = Text(
            "{}: there are gaps between the classes of {}; no life ends in them.",
            "{}: há lacunas entre as classes de {}; nenhuma vida termina nelas.",
        )
        table.reading.warnings.append(note.format(file, listing(gaps)))
    return lives


@dataclass(frozen=True)
class AgeingSource:
    keys: AgeingKeys
    model: Ageing
    hot_spot_c: np.ndarray | None


def _ageing(keys: AgeingKeys, source: StudyFile, reading: Reading) -> AgeingSource:
    curve = None if keys.hot_spot_c is None else np.array([keys.hot_spot_c])
    column = Column("hot_spot_c", "number", required=True, least=-50, most=200)
    if keys.hot_spot and (table := read_table(source.path(keys.hot_spot), [column], reading)):
        curve = table["hot_spot_c"]
        if curve.size not in _CURVE_HOURS:
            reading.add(f"has {curve.size} rows; give the hours of a day, a week or a year", table.file)
        curve = np.resize(curve, max(curve.size, 8760))
    thermal = (
        np.array([keys.thermal_loss_pct or 1.0]) if curve is None else thermal_rate(curve, keys.insulation_class or 0)
    )
    loss = keys.moderate_impact_mean_loss_pct or 0.0
    model = Ageing(thermal, keys.moderate_impact_rate, loss, keys.fatal_impact_rate, keys.severity.to_law())
    return AgeingSource(keys, model, curve)


@dataclass
class Catalogue:
    """Gives each law that a position asks for a number, making it if need be."""

    study: SparesStudy
    reading: Reading
    histograms: dict[str, Life] = field(default_factory=dict)
    ageing: dict[str, AgeingSource] = field(default_factory=dict)
    complete: bool = True  # False if a table could not be read, so that a name cannot be called unknown
    used: dict[str, Life] = field(default_factory=dict)
    provenance: list[Text] = field(default_factory=list)
    samples: dict[str, int] = field(default_factory=dict)  # the lives behind each sampled histogram
    _numbers: dict[str, int] = field(default_factory=dict)
    _lives: dict[tuple[str, float], np.ndarray] = field(default_factory=dict)

    def note_origins(self, table: Table, column: str, note: Text, counted: np.ndarray) -> None:
        """Note the rows that their own table marks as not measured. `note` takes the file, count and origins."""
        marked = np.array([origin.lower().startswith(NOT_MEASURED) for origin in table[column]])
        if marked.any():
            origins = listing(dict.fromkeys(table[column][marked]))
            self.provenance.append(note.format(Path(table.file).name, len(set(counted[marked])), origins))

    def _number(self, name: str, life: Life) -> int:
        self.used[name] = life
        return self._numbers.setdefault(name, len(self._numbers))

    def exponential(self, rate: float) -> int:
        histogram = self.study.exponential_as_histogram and rate > 0
        return self._number(f"λ = {float(rate)!r}", exponential_histogram(rate) if histogram else Life(rate))

    def named(self, name: str, age: float = 0.0, loss: float | None = None) -> int:
        """An ageing model's law depends on the unit's `loss` of life if that is known, or else on its `age`."""
        if name in self.histograms or not self.complete:
            return self._number(name, self.histograms.get(name, Life()))
        if name not in self.ageing:
            known = [*self.histograms, *self.ageing]
            hint = self.reading.suggest(name, known) if known else "; the study has no life_histograms and no ageing"
            raise ValueError(f"unknown life id {quoted(name)}{hint}")
        label = f"{name} @ {age:g}" if loss is None else f"{name} @ {loss:g} %"
        if label in self.used:
            return self._numbers[label]
        life, self.samples[label] = self._aged(self.ageing[name], age if loss is None else 0.0, loss or 0.0)
        return self._number(label, life)

    def _aged(self, source: AgeingSource, age: float, loss: float) -> tuple[Life, int]:
        keys = source.keys
        lives = self._lives.get((keys.life_id, loss))
        if lives is None:
            lives = sample_lives(source.model, self.study.simulation.seed, keys.samples, loss)
        if not loss:
            self._lives[keys.life_id, loss] = lives
        if 0 < (survivors := int(np.count_nonzero(lives > age))) < _FEW_SURVIVORS:
            note = Text(
                "Only {} sampled [life|lives] of {} [0:passes|pass] the age of {} years, so that histogram is rough. "
                "Raise samples.",
                "Só {} [vida sorteada|vidas sorteadas] de {} [0:passa|passam] da idade de {} anos: esse histograma é "
                "grosseiro. Aumente samples.",
            )
            self.reading.warnings.append(note.format(survivors, keys.life_id, age))
        end = keys.end_of_life_days / DAYS_PER_YEAR if keys.end_of_life_days and not loss else None
        return remaining_life(lives, age, keys.classes, end), survivors


def read_catalogue(study: SparesStudy, source: StudyFile, reading: Reading) -> Catalogue:
    catalogue = Catalogue(study, reading)
    stand_in = Text(
        "{}: {} life [histogram is|histograms are] not measured data (origin: {}).",
        "{}: {} [histograma de vida não é dado medido|histogramas de vida não são dados medidos] (origem: {}).",
    )
    for file in study.life_histograms:
        if (table := read_table(source.path(file), _COLUMNS, reading)) is None:
            catalogue.complete = False
            continue
        lives = _histograms(table)
        for name in lives.keys() & catalogue.histograms.keys():
            table.reject(np.argmax(table["life_id"] == name), "life_id", f"{quoted(name)} is in an earlier file too")
        catalogue.histograms |= lives
        catalogue.note_origins(table, "origin", stand_in, table["life_id"])
    for number, keys in enumerate(study.ageing):
        if keys.life_id in catalogue.histograms or keys.life_id in catalogue.ageing:
            reading.problems.append(source.problem(("ageing", number, "life_id"), "another law has this life id"))
        before = len(reading.problems)
        catalogue.ageing[keys.life_id] = _ageing(keys, source, reading)
        catalogue.complete &= len(reading.problems) == before
    return catalogue
