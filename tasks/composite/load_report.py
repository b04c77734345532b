"""The load in the report: its curves, and its aggregated Markov model."""

from typing import Any

import numpy as np

from gridrisk.reliability_core import HOURS_PER_YEAR
from gridrisk.reliability_core.composite.levels import Levels, aggregate
from gridrisk.reliability_core.composite.load import Load, chronology
from gridrisk.reliability_core.estimates import divide
from gridrisk.reliability_core.load_curves import duration_curve
from gridrisk.tasks.composite import glossary as g
from gridrisk.tasks.composite.inputs import CompositeInputs, Scenario
from gridrisk.tasks.outputs import Part
from gridrisk.tasks.report.document import Chart, Field, Phrase, Plot, Section, Table, numbers
from gridrisk.tasks.report.plots import PALETTE, axis, label, rounded
from gridrisk.tasks.text import Text

_MOST_CURVES, _MOST_POINTS, _MOST_ROWS = 8, 9000, 20_000
_DEMAND, _LEVEL = Text("Demand (MW)", "Demanda (MW)"), Text("Level (pu)", "Nível (pu)")
_CURVE = Text("Curve", "Curva")

Curves = list[tuple[Phrase, float, np.ndarray]]  # the name, the sum of the bus peaks, and the MW by step


def _curves(scenario: Scenario, load: Load, inputs: CompositeInputs) -> Curves:
    buses, total = scenario.system.buses, load.peaks.sum()
    curves: Curves = [(g.SYSTEM, total, load.total_mw)]
    if "clustered" in inputs.study.load_model:
        name = g.SYSTEM + ", " + g.LOAD_MODELS["clustered"]
        curves.append((name, total, chronology(load, "clustered", inputs.study.clusters).total_mw))
    if load.curves.shape[1] > 1 and buses.area_ids.size > 1:
        by_area = zip(buses.area_ids, np.bincount(buses.area, buses.peak_mw), load.area_mw(buses.area).T, strict=True)
        curves += [(g.AREA + " " + label(name), peak, mw) for name, peak, mw in by_area if peak]
    return curves[:_MOST_CURVES]


def _one_cycle(load: Load) -> slice:
    """The steps of the shortest part that the curves merely repeat."""
    steps, rows = len(load.curves), np.hstack([load.curves, load.availability])
    lengths = (length for length in range(1, steps + 1) if steps % length == 0)
    return slice(next(length for length in lengths if np.array_equal(rows[length:], rows[: steps - length])))


def _plot(name: Text, lines: list[tuple[Phrase, np.ndarray, np.ndarray]], x: Phrase, y: Phrase) -> Plot:
    data: list[dict[str, Any]] = [
        {"x": rounded(across[:_MOST_POINTS]), "y": rounded(up[:_MOST_POINTS]), "name": title, "mode": "lines"}
        | {"line": {"color": PALETTE[k % len(PALETTE)], "width": 1 if across.size > 1000 else 2}}
        for k, (title, across, up) in enumerate(lines)
    ]
    return Plot(data, {"xaxis": axis(x), "yaxis": axis(y)}, (name,))


def _thinned(*arrays: np.ndarray) -> tuple[np.ndarray, ...]:
    kept = np.unique(np.linspace(0, arrays[0].size - 1, 500).astype(int))
    return tuple(array[kept] for array in arrays)


def _chart(scenario: Scenario, curves: Curves, levels: list[Levels]) -> Chart:
    load, units, cycle = scenario.load, scenario.system.units, _one_cycle(scenario.load)
    shown = [(name, mw) for name, _, mw in curves]
    if load.availability.size:
        installed = np.bincount(units.series + 1, units.capacity[:, 0], load.availability.shape[1] + 1)[1:]
        net = load.total_mw - (load.availability * installed).sum(axis=1)
        shown.append((Text("Less the units on series", "Menos as unidades com série"), net))
    hours, names = load.step_h * np.arange(cycle.stop), [name for name, _, _ in curves]
    views: dict[Text, tuple[list[Any], Text, Text]] = {
        Text("Through time", "Ao longo do tempo"): (
            [(hours, mw[cycle]) for _, mw in shown],
            Text("Hour", "Hora"),
            _DEMAND,
        ),
        Text("Duration curve", "Curva de permanência"): (
            [_thinned(*duration_curve(mw, 100 / mw.size)) for _, mw in shown],
            Text("% of the time at or above", "% do tempo neste valor ou acima"),
            _DEMAND,
        ),
        Text("Frequency of each level", "Frequência de cada nível"): (
            [_thinned(each.values, HOURS_PER_YEAR * each.cumulative_frequency) for each in levels],
            _LEVEL,
            Text("Falls below it, per 8760 h", "Quedas abaixo dele, por 8760 h"),
        ),
    }
    names += [name for name, _ in shown[len(names) :]]
    plots = [
        _plot(view, [(name, a, b) for name, (a, b) in zip(names, lines, strict=False)], x, y)
        for view, (lines, x, y) in views.items()
    ]
    return Chart(Text("Load curves", "Curvas de carga"), plots)


def _stacked(title: Text, names: list[Phrase], parts: list[dict[Text, np.ndarray]], caption: Text) -> Table:
    """The curves' rows one after the other."""
    counts = [next(iter(part.values())).size for part in parts]
    labels = [name for name, count in zip(names, counts, strict=True) for _ in range(count)]
    fields = [
        numbers(header, np.concatenate([1.0 * part[header] for part in parts])[:_MOST_ROWS]) for header in parts[0]
    ]
    if len(labels) > _MOST_ROWS:
        caption += Text(" Only the first {} rows are kept.", " Só as primeiras {} linhas são mantidas.").format(
            _MOST_ROWS
        )
    return Table(title, [Field(_CURVE, labels[:_MOST_ROWS])] * (len(names) > 1) + fields, caption)


def _level_columns(levels: Levels) -> dict[Text, np.ndarray]:
    return {
        Text("State", "Estado"): np.arange(1, levels.values.size + 1),
        _LEVEL: levels.values,
        Text("Probability", "Probabilidade"): levels.probability,
        Text("Frequency", "Frequência"): HOURS_PER_YEAR * levels.probability * levels.leaving,
        Text("Mean duration (h)", "Duração média (h)"): divide(1.0, levels.leaving),
        Text("At or above: probability", "Neste ou acima: probabilidade"): levels.cumulative,
        Text("At or above: frequency", "Neste ou acima: frequência"): HOURS_PER_YEAR * levels.cumulative_frequency,
        Text("At or above: duration (h)", "Neste ou acima: duração (h)"): divide(
            levels.cumulative, levels.cumulative_frequency
        ),
        Text("δ (1/h)", "δ (1/h)"): levels.terms.round(12),
    }


def _rate_columns(levels: Levels) -> dict[Text, np.ndarray]:
    return {
        Text("From state", "Do estado"): levels.source + 1,
        Text("To state", "Para o estado"): levels.target + 1,
        Text("Rate (1/h)", "Taxa (1/h)"): levels.rate,
    }


def load_part(inputs: CompositeInputs) -> Part:
    scenario = inputs.scenarios[0]
    if len(scenario.load.curves) == 1:
        return Part()
    curves = _curves(scenario, scenario.load, inputs)
    names, levels = (
        [name for name, _, _ in curves],
        [aggregate(mw / peak, scenario.load.step_h) for _, peak, mw in curves],
    )
    about = Text(
        "Each distinct level of a curve is a state of its aggregated Markov model. δ is what the state adds to the "
        "frequency of failure: its rate of falling, less that of the falls into it. Frequencies are per 8760 h.",
        "Cada nível distinto de uma curva é um estado do seu modelo de Markov agregado. δ é o que o estado soma à "
        "frequência de falha: sua taxa de queda, menos a das quedas que chegam a ele. As frequências são por 8760 h.",
    )
    moves = Text("Rates that are not listed are 0.", "As taxas não listadas são 0.")
    exhibits: list[Table | Chart] = [
        _chart(scenario, curves, levels),
        _stacked(Text("Load levels", "Níveis de carga"), names, [*map(_level_columns, levels)], about),
        _stacked(Text("Rates between levels", "Taxas entre níveis"), names, [*map(_rate_columns, levels)], moves),
    ]
    return Part(sections=[Section(Text("The load", "A carga"), [], exhibits)])
