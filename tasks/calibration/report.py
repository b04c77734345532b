"""The report of a calibration study: the verdict and the changes first, then each method."""

import numpy as np
import pandas as pd

from gridrisk.reliability_core.calibration.feeders import group_means
from gridrisk.reliability_core.estimates import Estimate
from gridrisk.tasks.calibration import error_report, factor_report
from gridrisk.tasks.calibration import glossary as g
from gridrisk.tasks.calibration.checks import note_on
from gridrisk.tasks.calibration.correction import CHANGES, NETWORK, PARAMETERS, Correction, Found
from gridrisk.tasks.calibration.customers import Comparison, add_customers
from gridrisk.tasks.calibration.description import describe, identifiability
from gridrisk.tasks.calibration.exhibits import rough
from gridrisk.tasks.calibration.inputs import CalibrationInputs
from gridrisk.tasks.distribution.data_checks import IMPLAUSIBLE_PER_KM, IMPLAUSIBLE_PER_YEAR
from gridrisk.tasks.indices import Scores
from gridrisk.tasks.outputs import Answer, definitions
from gridrisk.tasks.report.convergence import run_facts
from gridrisk.tasks.report.document import Chart, Field, Figure, Report, Section, Table, numbers
from gridrisk.tasks.text import Text

SUSPECT_FACTOR, _MOST_FIGURES = 10, 8
_APPLIED, _NOT_APPLIED = Text("applied", "aplicado"), Text("not applied", "não aplicado")
_BY_ZONE = Text("applied zone by zone", "aplicado zona a zona")
_STATES = {
    "observed": Text("observed", "observado"),
    "database": Text("database", "banco"),
    "calibrated": Text("calibrated", "calibrado"),
}


def _factors(answer: Answer, name: str) -> dict[str, Scores]:
    """Each method's scores that hold this factor, by feeder or for the system."""
    return {s.method: s for s in answer.scores if s.scope in ("feeder", "system") and g.factor(name) in s.values}


def _side_by_side(answer: Answer, inputs: CalibrationInputs) -> list[Table | Chart]:
    methods = {method: scores for method, scores in _factors(answer, "rate").items() if scores.scope == "feeder"}
    if len(methods) < 2:
        return []
    fields = [
        Field(g.FEEDER, inputs.feeders.ids),
        *(numbers(g.METHODS[m], s[g.factor("rate")]) for m, s in methods.items()),
    ]
    bias = Text(
        "The published walk stops at the first factor that the test accepts, so it is biased towards the old data. "
        "The searches leave a feeder that tests negative at 1.",
        "O passeio publicado para no primeiro fator que o teste aceita, e por isso tem viés a favor dos dados antigos. "
        "As buscas deixam em 1 o alimentador de teste negativo.",
    )
    return [
        Table(
            Text("Rate factors by method", "Fatores de taxa por método"),
            fields,
            bias if "evolution_strategy" in methods else "",
        )
    ]


def _agreement(answer: Answer, inputs: CalibrationInputs, correction: Correction) -> Table:
    observed, stated = inputs.feeders, inputs.study.targets if inputs.study.applied == "sensitivity" else None
    scope, ids, columns = (
        ("system", np.array([""], object), np.array([-1])) if stated else ("feeder", observed.ids, observed.members)
    )
    sought = (
        np.array([[stated.saifi], [stated.saidi]], float) if stated else [*map(observed.yearly_mean, ("fec", "dec"))]
    )
    before, after = (
        group_means(analysis, inputs.groups, columns) for analysis in (inputs.analysis, correction.analysis)
    )
    means = {"observed": sought, "database": (before.fic, before.dic), "calibrated": (after.fic, after.dic)}
    answer.scores.extend(Scores(state, scope, ids, {g.FEC: fec, g.DEC: dec}) for state, (fec, dec) in means.items())
    fields = [Field(Text("System", "Sistema") if stated else g.FEEDER, ids)]
    fields += [
        numbers(Text(name, name) + ", " + _STATES[state], means[state][k])
        for k, name in enumerate(("FEC", "DEC"))
        for state in means
    ]
    return Table(Text("Yearly means, before and after", "Médias anuais, antes e depois"), fields)


def _changes_table(correction: Correction) -> Table:
    changes = correction.changes
    parameter = {
        column: g.PARAMETERS[name] + (" (h)" if column.endswith("_h") else Text(" (1/yr)", " (1/ano)"))
        for name, (column, _) in PARAMETERS.items()
    }
    fields = [
        Field(Text("Element", "Elemento"), list(changes.element_id)),
        Field(g.FEEDER, list(changes.feeder)),
        Field(Text("Parameter", "Parâmetro"), [parameter[column] for column in changes.parameter]),
        Field(Text("Method", "Método"), [g.METHODS[method] for method in changes.method]),
        numbers(Text("Database", "Banco de dados"), changes.database.to_numpy(float)),
        numbers(
            Text("Calibrated", "Calibrado"),
            Estimate(changes.calibrated.to_numpy(float), changes.std_error.to_numpy(float)),
        ),
        numbers(Text("From", "De"), rough(changes.low.to_numpy(float))),
        numbers(Text("To", "Até"), rough(changes.high.to_numpy(float))),
    ]
    caption = Text(
        "Elements that share a factor share its error too: they are not independent estimates.",
        "Elementos com o mesmo fator têm também o mesmo erro: não são estimativas independentes.",
    )
    return Table(Text("Changes", "Alterações"), fields, caption)


def _change_cautions(inputs: CalibrationInputs, correction: Correction) -> list[Text]:
    changes, elements = correction.changes, correction.analysis.network.elements
    suspect = changes.feeder[(changes.factor > SUSPECT_FACTOR) | (changes.factor < 1 / SUSPECT_FACTOR)].unique()
    units = Text(
        "Some data of [feeder|feeders] {} change more than tenfold. Check the units and the length of the periods.",
        "Alguns dados [do alimentador|dos alimentadores] {} mudam mais de dez vezes. Confira as unidades e a duração "
        "dos períodos.",
    )
    high = Text(
        "The calibrated rates of {} are so high that a study needs allow_high_rates to read them.",
        "As taxas calibradas de {} são tão altas que um estudo precisa de allow_high_rates para lê-las.",
    )
    length = np.asarray(inputs.element_columns.get("length_km", np.nan))
    most = np.fmin(IMPLAUSIBLE_PER_YEAR, IMPLAUSIBLE_PER_KM * np.where(length > 0, length, np.nan))
    rates = np.maximum(elements.failure_rate, elements.momentary_rate)
    return note_on(np.array(suspect, object), [True] * len(suspect), units) + note_on(elements.ids, rates > most, high)


def _figures(answer: Answer, inputs: CalibrationInputs, correction: Correction) -> list[Figure]:
    """The factors that were applied and, if the feeders are few, the rate factors that were not."""
    figures, changes = [], correction.changes
    place = pd.Series(inputs.member, inputs.analysis.network.elements.ids)[changes.element_id].to_numpy()
    for name, (column, _) in PARAMETERS.items():
        if name == "switching" or (scores := _factors(answer, name).get(inputs.study.applied or "")) is None:
            continue
        index = g.factor(name)
        for k, (feeder, value, error) in enumerate(zip(scores.ids, *scores[index], strict=True)):
            used = set(changes.method[(changes.parameter == column) & ((place == k) | (scores.scope == "system"))])
            if used or (name == "rate" and len(scores.ids) <= _MOST_FIGURES // 2):
                label = (
                    Text("{}, feeder {}", "{}, alimentador {}").format(index.symbol, feeder) if feeder else index.symbol
                )
                note = _BY_ZONE if "zones" in used else _APPLIED if used else _NOT_APPLIED
                figures.append(Figure(label, value, None if np.isnan(error) else error, "", note))
    return figures


def _add_correction(answer: Answer, inputs: CalibrationInputs, correction: Correction) -> None:
    report, method, changes = answer.report, inputs.study.applied or "", correction.changes
    line = Text(
        "{} [value|values] of {} [element|elements] [0:was|were] changed (method: {}). The network is in {}/ and the "
        "changes in {}.",
        "[Foi alterado|Foram alterados] {} [valor|valores] de {} [elemento|elementos] (método: {}). A rede está em {}/ "
        "e as alterações em {}.",
    ).format(len(changes), changes.element_id.nunique(), g.METHODS[method], NETWORK, CHANGES)
    unchanged = Text(
        "Nothing was changed: {}/ holds the network as it was.", "Nada foi alterado: {}/ contém a rede como estava."
    )
    report.answer.append(line if len(changes) else unchanged.format(NETWORK))
    report.figures.extend(_figures(answer, inputs, correction)[:_MOST_FIGURES])
    exhibits = [*_side_by_side(answer, inputs), _agreement(answer, inputs, correction)]
    report.sections.insert(
        0,
        Section(
            Text("Correction", "Correção"), [], [*exhibits, *([_changes_table(correction)] if len(changes) else [])]
        ),
    )
    report.cautions.extend(_change_cautions(inputs, correction))


def compose(
    inputs: CalibrationInputs, found: Found, correction: Correction | None, customers: Comparison | None = None
) -> Answer:
    study = inputs.study
    title = study.title.text if study.title else Text("Calibration of {}", "Calibração de {}").format(inputs.name)
    facts = (
        run_facts(found.detection.outcome, study.stopping, study.simulation.seed, "years") if found.detection else {}
    )
    answer = Answer([], Report(title, [], [], inputs.cautions, []), facts)
    if found.rates:
        factor_report.add_moments(answer, inputs, found.rates, found.repairs)
        factor_report.add_zones(answer, inputs, found.zones)
    if found.detection:
        error_report.add_detection(answer, inputs, found.detection)
    if found.sweep is not None and len(found.sweep):
        error_report.add_sweep(answer, inputs, found.sweep, found.searches)
    if found.sensitivity:
        factor_report.add_sensitivity(answer, inputs, found.sensitivity)
    if correction:
        _add_correction(answer, inputs, correction)
    if customers:
        add_customers(answer, inputs, customers)
    if found.evaluation is not None:
        error_report.add_evaluation(answer, found.evaluation)
    answer.report.sections.extend([identifiability(inputs), describe(inputs), definitions(answer.scores)])
    return answer
