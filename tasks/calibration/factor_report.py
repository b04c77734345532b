"""The parts of a calibration report that rest on means: moments, repair times, zones and sensitivity."""

import numpy as np

from gridrisk.reliability_core.calibration.moments import Fitted
from gridrisk.reliability_core.calibration.sensitivity import PAIRS, Status
from gridrisk.reliability_core.calibration.zones import Zones, protecting_devices
from gridrisk.tasks.calibration import glossary as g
from gridrisk.tasks.calibration.checks import note_on
from gridrisk.tasks.calibration.estimation import Rates, Repairs, Sensitivity
from gridrisk.tasks.calibration.exhibits import Values, factor_values, table_of
from gridrisk.tasks.calibration.inputs import CalibrationInputs
from gridrisk.tasks.indices import Scores
from gridrisk.tasks.outputs import Answer
from gridrisk.tasks.problems import listing
from gridrisk.tasks.report.document import Chart, Field, Section, Table
from gridrisk.tasks.text import Text

_FAILURES = {
    Status.SINGULAR: Text(
        "the {} of the adjustable elements does not move {}, so the Jacobian is singular",
        "{} dos elementos ajustáveis não altera {}, e o jacobiano é singular",
    ),
    Status.NEGATIVE: Text(
        "a zero or negative {} would be needed to reach the {} sought",
        "seria preciso valor nulo ou negativo de {} para atingir o {} buscado",
    ),
    Status.UNREACHED: Text("no {} reaches the {} sought", "nenhum valor de {} atinge o {} buscado"),
}


def _failures(method: str, name: str, status: np.ndarray, ids: np.ndarray) -> list[Text]:
    index, notes = g.INDEX_NAMES[dict(PAIRS)[name]], []
    where = (
        Text(", [feeder|feeders] {}", ", [alimentador|alimentadores] {}") if all(ids) else ""
    )  # the system has no id
    for code, cause in _FAILURES.items():
        note = Text("{}{}: {}. It is left unchanged.", "{}{}: {}. O valor fica inalterado.")
        notes += note_on(
            ids, status == code, note.format(g.METHODS[method], where, cause.format(g.PARAMETERS[name], index))
        )
    return notes


def _rate_cautions(names: np.ndarray, rates: Rates) -> list[Text]:
    negative = Text(
        "The FEC of [feeder|feeders] {} is no more than the elements that are not adjustable give alone, so it would "
        "need a zero or negative rate. The factor is shown as 0 and is not applied; widen `adjust`, or check the "
        "record.",
        "O FEC [do alimentador|dos alimentadores] {} não passa do que os elementos não ajustáveis dão sozinhos, e "
        "exigiria taxa nula ou negativa. O fator aparece como 0 e não é aplicado; amplie `adjust`, ou confira o "
        "histórico.",
    )
    scattered = Text(
        "The FEC of [feeder|feeders] {} varies more than independent faults can, as with storms, seasons or a trend. "
        "[Its|Their] p-values are too small, and [its|their] errors too, by about the square root of the dispersion.",
        "O FEC [do alimentador|dos alimentadores] {} varia mais do que falhas independentes permitem, como em "
        "tempestades, estações ou tendência. Seus valores p são pequenos demais, e os erros também, por cerca da raiz "
        "quadrada da dispersão.",
    )
    return note_on(names, rates.needed <= 0, negative) + note_on(names, rates.overdispersed, scattered)


def add_moments(answer: Answer, inputs: CalibrationInputs, rates: Rates, repairs: Repairs | None) -> None:
    names, report, none = inputs.feeders.ids, answer.report, Text("none", "nenhum")
    tests = {
        g.P_VALUE: rates.p_value,
        g.P_ADJUSTED: rates.adjusted,
        g.DETECTED: rates.detected * 1.0,
        g.DISPERSION: rates.dispersion,
    }
    answer.scores.append(scores := Scores("moments", "feeder", names, factor_values("rate", rates.factor) | tests))
    exhibits: list[Table | Chart] = [table_of(Text("Rates from FEC", "Taxas pelo FEC"), g.FEEDER, scores)]
    verdict = Text(
        "Feeders whose mean FEC disagrees with the database: {}.",
        "Alimentadores cujo FEC médio diverge do banco de dados: {}.",
    )
    report.answer.append(verdict.format(listing(names[rates.detected], 10) or none))
    report.cautions.extend(_rate_cautions(names, rates))
    if repairs:
        own = {
            g.P_VALUE: repairs.p_value,
            g.P_ADJUSTED: repairs.adjusted,
            g.DETECTED: np.where(np.isnan(repairs.p_value), np.nan, repairs.detected),
        }
        values = factor_values("repair", repairs.factor) | {
            g.of_hours(index, "dec"): value for index, value in own.items()
        }
        answer.scores.append(scores := Scores("moments", "feeder", names, values))
        caption = Text(
            "Found after fitting the rates to the FEC of the same periods.",
            "Obtidos depois de ajustar as taxas ao FEC dos mesmos períodos.",
        )
        if inputs.study.times == "all":
            caption += Text(
                " The factor also scales the switching done by crews.",
                " O fator vale também para as manobras das equipes.",
            )
        exhibits.append(table_of(Text("Repair times from DEC", "Tempos de reparo pelo DEC"), g.FEEDER, scores, caption))
        verdict = Text(
            "Feeders whose DEC disagrees, given their FEC: {}.", "Alimentadores cujo DEC diverge, dado o FEC: {}."
        )
        report.answer.append(verdict.format(listing(names[repairs.detected], 10) or none))
        report.cautions.extend(_failures("moments", "repair", repairs.status, names))
    meaning = Text(
        "Each factor makes the model's mean equal the observed one. The test is corrected across the feeders, so "
        "that a "
        "sound database raises a false alarm at most {} % of the time on each index.",
        "Cada fator iguala a média do modelo à observada. O teste é corrigido entre os alimentadores, de modo que um "
        "banco de dados correto dá alarme falso no máximo {} % das vezes em cada índice.",
    ).format(100 * (1 - inputs.study.confidence))
    report.sections.append(Section(Text("Moment estimates", "Estimativas por momentos"), [meaning], exhibits))


def add_zones(answer: Answer, inputs: CalibrationInputs, found: dict[int, Zones]) -> None:
    ids, devices = inputs.analysis.network.elements.ids, protecting_devices(inputs.analysis)
    if not (members := [elements for zones in found.values() for elements in zones.elements]):
        return
    names = np.array(["+".join(dict.fromkeys(ids[devices[elements]])) for elements in members], object)
    rate, repair = (
        Fitted(*np.hstack([getattr(zones, name) for zones in found.values()])) for name in ("rate", "repair")
    )
    values = factor_values("rate", rate) | {
        g.EVIDENCE: np.concatenate([zones.faults.round(1) for zones in found.values()])
    }
    if not np.isnan(repair.value).all():
        values |= factor_values("repair", repair)
    answer.scores.append(scores := Scores("moments", "zone", names, values))
    extra = [
        Field(g.FEEDER, [inputs.feeders.ids[k] for k, zones in found.items() for _ in zones.elements]),
        Field(Text("Elements", "Elementos"), [listing(ids[elements], 4) for elements in members]),
    ]
    meaning = Text(
        "Each zone is named by its protective device. Its factor is shrunk towards its feeder's, which weighs as {} "
        "[fault|faults]. Zones joined by + interrupt the same observed load points; zones with none keep the feeder's "
        "factor.",
        "Cada zona leva o nome de seu dispositivo de proteção. Seu fator é atraído para o do alimentador, que pesa "
        "como {} [falha|falhas]. Zonas unidas por + interrompem os mesmos pontos observados; as sem nenhum ficam com o "
        "fator do alimentador.",
    ).format(inputs.study.prior_events)
    table = table_of(Text("Factors by zone", "Fatores por zona"), Text("Zone", "Zona"), scores, extra=extra)
    answer.report.sections.append(
        Section(Text("Location by protection zone", "Localização por zona de proteção"), [meaning], [table])
    )
    negative_repair = np.concatenate([zones.negative_repair for zones in found.values()])
    negative = Text(
        "The load points' records would need a negative repair time in [zone|zones] {}, which [keeps its|keep their] "
        "feeder's factor.",
        "Os históricos dos pontos de carga exigiriam reparo negativo [na zona|nas zonas] {}, que [fica|ficam] com o "
        "fator do alimentador.",
    )
    answer.report.cautions.extend(note_on(names, negative_repair, negative))


def add_sensitivity(answer: Answer, inputs: CalibrationInputs, found: Sensitivity) -> None:
    stated = inputs.study.targets is not None
    scope, ids, label = (
        ("system", np.array([""], object), Text("System", "Sistema"))
        if stated
        else ("feeder", inputs.feeders.ids, g.FEEDER)
    )
    factors: Values = {}
    for name, solution in found.solutions.items():
        if name == "rate" or (solution.status != Status.NO_TARGET).any():
            factors[g.factor(name)] = factor_values(name, found.factors[name])[g.factor(name)]
        answer.report.cautions.extend(_failures("sensitivity", name, solution.status, ids))
    slopes: Values = {
        g.slope(*key): slope for key, slope in found.slopes.items() if slope.any() or key == ("fic", "rate")
    }
    scores = [Scores("sensitivity", scope, ids, values) for values in (factors, slopes)]
    answer.scores.extend(scores)
    caption = Text(
        "Errors come from the spread of the record itself.", "Os erros vêm da dispersão do próprio histórico."
    )
    exhibits: list[Table | Chart] = [
        table_of(
            Text("Factors that meet the targets", "Fatores que atingem as metas"),
            label,
            scores[0],
            "" if stated else caption,
        ),
        table_of(Text("Jacobian", "Jacobiano"), label, scores[1]),
    ]
    answer.report.sections.append(Section(Text("Sensitivity method", "Método da sensibilidade"), [], exhibits))
