"""The parts of a calibration report that rest on the intrinsic-error test."""

import numpy as np
import pandas as pd

from gridrisk.reliability_core.estimates import Estimate
from gridrisk.tasks.calibration import charts
from gridrisk.tasks.calibration import glossary as g
from gridrisk.tasks.calibration.checks import note_on
from gridrisk.tasks.calibration.detection import Detection
from gridrisk.tasks.calibration.exhibits import Values, stacked, table_of
from gridrisk.tasks.calibration.inputs import CalibrationInputs
from gridrisk.tasks.calibration.searches import Searched, accepted_range
from gridrisk.tasks.indices import Scores
from gridrisk.tasks.outputs import Answer
from gridrisk.tasks.problems import listing
from gridrisk.tasks.report.convergence import run_cautions, run_text
from gridrisk.tasks.report.document import Chart, Field, Phrase, Section, Table, numbers
from gridrisk.tasks.text import Text

_PERIODS = Text("periods", "períodos")


def _test_scores(detection: Detection, index: str) -> Scores | None:
    if not (tests := [test for test in detection.tests.values() if test.series.index == index]):
        return None
    bands = np.array([test.band for test in tests], float)
    values: Values = {
        g.SAMPLE_SIZE: np.array([test.series.record.size for test in tests], float),
        g.CLASS_WIDTH: np.array([test.series.width for test in tests]),
        g.MEAN_ERROR: stacked([test.limits.mean for test in tests]),
        g.THRESHOLD: stacked([test.limits.threshold for test in tests]),
        g.COVERAGE: stacked([test.limits.coverage for test in tests]),
        g.SAMPLE_ERROR: stacked([test.error for test in tests]),
        g.BAND: bands,
        g.DETECTED: (bands == 2) * 1.0,
    }
    if index in ("dec", "dic"):
        values = {g.of_hours(name, index): value for name, value in values.items()}
    return Scores(
        "intrinsic_error", "feeder" if index in ("fec", "dec") else "load_point", [t.series.id for t in tests], values
    )


def add_detection(answer: Answer, inputs: CalibrationInputs, detection: Detection) -> None:
    report, study, names = answer.report, inputs.study, inputs.feeders.ids
    plots = [charts.error_plot(test) for test in list(detection.tests.values())[: charts.MOST_PLOTTED]]
    exhibits: list[Table | Chart] = [
        Chart(
            Text("Intrinsic error", "Erro intrínseco"),
            plots,
            Text("The transition region is shaded.", "A região de transição está sombreada."),
        )
    ]
    for index in ("fec", "dec", "fic", "dic"):
        if scores := _test_scores(detection, index):
            answer.scores.append(scores)
            label = g.FEEDER if scores.scope == "feeder" else g.LOAD_POINT
            exhibits.append(table_of(Text("Test on {}", "Teste do {}").format(index.upper()), label, scores))
    verdict = Text(
        "Feeders with a positive intrinsic-error test on FEC: {}.",
        "Alimentadores com teste do erro intrínseco positivo no FEC: {}.",
    )
    report.answer.append(verdict.format(listing(names[detection.positive(names.size)], 10) or Text("none", "nenhum")))
    meaning = Text(
        "This test compares whole distributions, so it sees a wrong shape that the mean hides. Each test raises a "
        "false alarm up to {} % of the time, and one or more of {} sound [feeder|feeders] would {} % of the time. A "
        "negative verdict proves little; one in the transition region hints that a longer record might turn positive.",
        "Este teste compara distribuições inteiras, e vê uma forma errada que a média esconde. Cada teste dá alarme "
        "falso até {} % das vezes, e um ou mais de {} [alimentador correto daria|alimentadores corretos dariam] em {} "
        "% das vezes. Um resultado negativo prova pouco; um na região de transição sugere que um histórico maior "
        "poderia dar positivo.",
    ).format(100 * (1 - study.confidence), names.size, round(100 * (1 - study.confidence**names.size)))
    paragraphs: list[Phrase] = [meaning]
    if np.isfinite(detection.outcome.beta):
        paragraphs.append(run_text(detection.outcome, study.simulation.seed, _PERIODS))
    report.sections.append(Section(Text("Detection and location", "Detecção e localização"), paragraphs, exhibits))
    report.cautions.extend(run_cautions(detection.outcome, study.stopping, _PERIODS))


def add_sweep(answer: Answer, inputs: CalibrationInputs, sweep: pd.DataFrame, searches: dict[str, Searched]) -> None:
    names, cautions = inputs.feeders.ids, answer.report.cautions
    low, high = accepted_range(sweep, names.size)
    ranges = Scores("intrinsic_error", "feeder", names, {g.ACCEPTED_LOW: low, g.ACCEPTED_HIGH: high})
    ids = [f"{names[k]} x{factor:g}" for k, factor in zip(sweep.feeder, sweep.factor, strict=True)]
    values: Values = {
        index: Estimate(sweep[name].to_numpy(), sweep[f"{name}_se"].replace(0, np.nan).to_numpy())
        for index, name in ((g.SAMPLE_ERROR, "error"), (g.MEAN_ERROR, "mean"), (g.THRESHOLD, "threshold"))
    }
    answer.scores.extend([ranges, Scores("intrinsic_error", "factor", ids, values | {g.BAND: sweep.band.to_numpy()})])

    first, last = (
        sweep.groupby("feeder").factor.agg(end).reindex(range(names.size)).to_numpy() for end in ("min", "max")
    )
    nowhere = Text(
        "No swept factor makes [feeder|feeders] {} test negative: the sweep is too coarse, or more than one factor is "
        "wrong. If faults often overlap, try factor_model: chronological.",
        "Nenhum fator varrido dá teste negativo [no alimentador|nos alimentadores] {}: a varredura é grossa, ou há "
        "mais de um fator errado. Se as falhas se sobrepõem com frequência, tente factor_model: chronological.",
    )
    open_ended = Text(
        "The accepted range of [feeder|feeders] {} reaches an end of the sweep, and may be wider than shown.",
        "A faixa aceita [do alimentador|dos alimentadores] {} chega a um extremo da varredura, e pode ser mais larga.",
    )
    cautions += note_on(names, np.isnan(low) & ~np.isnan(first), nowhere)
    cautions += note_on(names, ((low == first) & (low > 0)) | (high == last), open_ended)
    plots = [charts.sweep_plot(rows, names[k]) for k, rows in sweep.groupby("feeder")][: charts.MOST_PLOTTED]
    caption = Text(
        "Orange points are rejected; the others are accepted.", "Os pontos laranja são rejeitados; os demais, aceitos."
    )
    exhibits: list[Table | Chart] = [
        Chart(Text("The record against each factor", "O histórico contra cada fator"), plots, caption),
        table_of(Text("Accepted range", "Faixa aceita"), g.FEEDER, ranges),
        Chart(Text("Path of the search", "Trajeto da busca"), charts.path_plots(searches, names)),
    ]
    lost = Text(
        "{} did not converge on [1:feeder|feeders] {}: it found no factor that tests negative.",
        "{} não convergiu [1:no alimentador|nos alimentadores] {}: não achou fator com teste negativo.",
    )
    spread = Text(
        "± joins the spread between runs and the moment estimator's error at that factor. It leaves out the search's "
        "bias.",
        "± reúne a dispersão entre execuções e o erro do estimador de momentos nesse fator. Não inclui o viés da "
        "busca.",
    )
    for method, searched in searches.items():
        found: Values = {
            g.factor("rate"): searched.factor,
            g.ITERATIONS: searched.steps,
            g.CONVERGED: searched.converged,
        }
        answer.scores.append(scores := Scores(method, "feeder", names, found))
        exhibits.append(table_of(g.METHODS[method], g.FEEDER, scores, spread))
        cautions += note_on(names, searched.converged == 0, lost.format(g.METHODS[method], "{}"))
    answer.report.sections.append(
        Section(Text("Factors that the test accepts", "Fatores que o teste aceita"), [], exhibits)
    )


def add_evaluation(answer: Answer, cases: pd.DataFrame) -> None:
    ids = [
        f"{c.experiment} true={c.true_factor:g} database={c.database_factor:g} n={c.sample_size}"
        for c in cases.itertuples()
    ]
    shares = {
        index: Estimate(cases[band].to_numpy(), cases[f"{band}_se"].to_numpy()) for band, index in g.SHARES.items()
    }
    answer.scores.append(Scores("evaluation", "experiment", ids, {**shares, g.MEAN_TEST: cases.mean_test.to_numpy()}))
    fields = [
        Field(Text("Experiment", "Experimento"), list(cases.experiment)),
        Field(g.FEEDER, list(cases.feeder)),
        numbers(Text("True factor", "Fator verdadeiro"), cases.true_factor.to_numpy(float)),
        numbers(Text("Database factor", "Fator do banco"), cases.database_factor.to_numpy(float)),
        numbers("N", cases.sample_size.to_numpy(float)),
        *(numbers(index.symbol, share) for index, share in shares.items()),
        numbers(g.MEAN_TEST.symbol, cases.mean_test.to_numpy().round(4)),
    ]
    meaning = Text(
        "Synthetic records are drawn with the selected elements' rates at the true factor, and tested against the "
        "database at its factor. Where the two are equal, positives are false alarms; elsewhere they are the power.",
        "Amostras sintéticas são sorteadas com as taxas dos elementos selecionados no fator verdadeiro, e testadas "
        "contra "
        "o banco no fator dele. Onde os dois são iguais, os positivos são alarmes falsos; nos demais casos, são o "
        "poder.",
    )
    title = Text("Power and false alarms", "Poder e alarmes falsos")
    chart = Chart(Text("Verdicts by factor", "Resultados por fator"), charts.evaluation_plots(cases))
    answer.report.sections.append(Section(title, [meaning], [chart, Table(title, fields)]))
    if not answer.report.answer:
        answer.report.answer.append(
            Text("The tests were tried on {} [case|cases].", "Os testes foram avaliados em {} [caso|casos].").format(
                len(cases)
            )
        )
