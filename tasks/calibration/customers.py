"""The calibrated network held against one year of each customer's FIC and DIC, and what the record leaves unknown."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from gridrisk.reliability_core.calibration.customers import (
    CLASSES,
    INDICES,
    Crowd,
    long_run_interval,
    odd_years,
    shares_by_class,
    simulate_shares,
)
from gridrisk.reliability_core.calibration.feeders import group_means
from gridrisk.reliability_core.distribution.faults import FaultAnalysis
from gridrisk.reliability_core.distribution.model import build_model
from gridrisk.reliability_core.estimates import Estimate, Stopping
from gridrisk.tasks.blocks import Job, block_rows
from gridrisk.tasks.calibration import glossary as g
from gridrisk.tasks.calibration.checks import note_on
from gridrisk.tasks.calibration.exhibits import rough
from gridrisk.tasks.calibration.inputs import CalibrationInputs
from gridrisk.tasks.calibration.sampling import Bench, kept_whole, no_target
from gridrisk.tasks.indices import Index, Scores
from gridrisk.tasks.outputs import Answer
from gridrisk.tasks.report.document import Chart, Field, Phrase, Plot, Section, Table, numbers
from gridrisk.tasks.report.plots import BLUE, ORANGE, axis, round_step, rounded
from gridrisk.tasks.store import Records, Variable, salt
from gridrisk.tasks.text import Text

MOST_FEEDERS, MOST_YEARS, LEAST_YEARS, MOST_WORK = 40, 4000, 1000, 1e7
_SYSTEM, _OBSERVED, _SIMULATED = Text("System", "Sistema"), Text("Observed", "Observado"), Text("Simulated", "Simulado")
_MEANS, _AXES = {"fic": g.FEC, "dic": g.DEC}, {"fic": Text("FIC in the year", "FIC no ano")}
_AXES["dic"] = Text("DIC in the year (h)", "DIC no ano (h)")


@dataclass(frozen=True)
class Comparison:
    """Of the system, and then of the largest feeders. Arrays are by index, as `simulate_shares` names them."""

    feeders: np.ndarray
    crowds: list[Crowd]
    years_observed: np.ndarray
    expected: dict[str, np.ndarray]  # the calibrated network's analytical means
    observed: dict[str, np.ndarray]  # by (crowd, class), or by crowd
    simulated: dict[str, np.ndarray]  # the same, by year


def _width(values: np.ndarray, customers: np.ndarray, least: float) -> float:
    """Room for three times the observed mean, and for all but the last hundredth of the customers."""
    order = np.argsort(values)
    high = values[order][np.searchsorted(customers[order].cumsum(), 0.99 * customers.sum())]
    return round_step(max(max(3 * np.average(values, weights=customers), 1.5 * high) / (CLASSES - 2), least))


def compare(inputs: CalibrationInputs, analysis: FaultAnalysis, bench: Bench) -> Comparison:
    seen, groups, model = inputs.customers, inputs.groups, build_model(analysis)
    assert seen is not None
    sizes = np.bincount(seen.feeder, seen.customers, len(groups.names))
    feeders = np.sort(np.argsort(-sizes, kind="stable")[: min(MOST_FEEDERS, np.count_nonzero(sizes))])
    members, crowds = [np.flatnonzero(sizes), *feeders[:, None]], []
    observed: dict[str, list[Any]] = {name: [] for index in INDICES for name in (index, f"{index}_share")}
    for own in members:
        rows, served = np.isin(seen.feeder, own), groups.customers * np.isin(groups.feeder, own)
        values, customers = [seen.fic[rows], seen.dic[rows]], seen.customers[rows]
        widths = _width(values[0], customers, 1.0), _width(values[1], customers, 0.01)
        by_cohort = np.bincount(model.cohort, served)
        crowds.append(Crowd(np.flatnonzero(by_cohort), by_cohort[by_cohort > 0], widths))
        for name, value, width in zip(INDICES, values, widths, strict=True):
            observed[name].append(np.average(value, weights=customers))
            observed[f"{name}_share"].append(shares_by_class(value[None], customers, width)[0])

    variables = [
        Variable(name, {"subject": len(crowds)}, _MEANS[name].unit, f"mean {name.upper()}") for name in INDICES
    ]
    axes = {"subject": len(crowds), "class": CLASSES}
    variables += [
        Variable(f"{name}_share", axes, "1", f"share of customers by class of {name.upper()}") for name in INDICES
    ]
    length = block_rows(max(model.cohorts, CLASSES * len(crowds)), model.faults_per_year, model.span)
    records = Records(
        bench.group("customers"), "year", length, tuple(variables), salt(inputs.fingerprint, simulate_shares)
    )
    years = int(np.clip(MOST_WORK / (model.faults_per_year + model.cohorts), LEAST_YEARS, MOST_YEARS))
    job = Job(
        records, Stopping(years), partial(simulate_shares, model, crowds, inputs.rules.seed), kept_whole, no_target
    )
    job.compute(0, 1)  # so that workers find the kernels compiled
    labels: dict[str, Any] = {"subject": ("subject", ["system", *(groups.names[k] for k in feeders)])}
    labels |= {f"{name}_width": ("subject", [c.widths[k] for c in crowds]) for k, name in enumerate(INDICES)}
    simulated = {name: np.concatenate(parts).astype(float) for name, parts in bench.run(job, labels).summary.items()}

    means, served = group_means(analysis, groups, np.arange(sizes.size)), groups.total(groups.customers)[:-1]
    expected = {n: np.array([np.average(getattr(means, n)[m], weights=served[m]) for m in members]) for n in INDICES}
    record = np.zeros(sizes.size)
    record[inputs.feeders.members] = (~np.isnan(inputs.feeders.values["fec"])).sum(axis=1) * inputs.rules.period_years
    lengths = np.array([record[own].min() for own in members])
    return Comparison(feeders, crowds, lengths, expected, {n: np.array(v) for n, v in observed.items()}, simulated)


def _plots(found: Comparison, crowd: int, index: int, subject: Phrase, confidence: float) -> list[Plot]:
    name, width = INDICES[index], found.crowds[crowd].widths[index]
    observed, years = 100 * found.observed[f"{name}_share"][crowd], 100 * found.simulated[f"{name}_share"][:, crowd]
    used = np.flatnonzero((observed > 0) | (years.mean(axis=0) > 0.05)).max() + 1
    edges = rounded(width * np.arange(used))
    ends = axis(_AXES[name] + (Text(", up to", ", até") if name == "dic" or width > 1 else ""))
    bars = [
        {"type": "bar", "x": edges, "y": rounded(shares[:used]), "name": label, "marker": {"color": colour}}
        for shares, label, colour in ((observed, _OBSERVED, ORANGE), (years.mean(axis=0), _SIMULATED, BLUE))
    ]
    above = np.maximum(100 - np.vstack([observed, years]).cumsum(axis=1)[:, : min(used, CLASSES - 1)], 0).round(3)
    low, high = np.quantile(above[1:], [(1 - confidence) / 2, (1 + confidence) / 2], axis=0)
    line = {"x": edges[: above.shape[1]], "mode": "lines"}
    band = line | {"line": {"width": 0}, "hoverinfo": "skip"}
    single = Text("{} % of single years", "{} % dos anos isolados").format(100 * confidence)
    curves = [
        band | {"y": rounded(high), "showlegend": False},
        band | {"y": rounded(low), "fill": "tonexty", "fillcolor": "rgba(42,111,151,0.18)", "name": single},
        line | {"y": rounded(above[1:].mean(axis=0)), "line": {"color": BLUE}, "name": _SIMULATED},
        line | {"y": rounded(above[0]), "line": {"color": ORANGE}, "mode": "lines+markers", "name": _OBSERVED},
    ]
    share, over = Text("% of customers", "% dos clientes"), Text("% of customers above", "% dos clientes acima")
    return [
        Plot(bars, {"xaxis": ends, "yaxis": axis(share), "barmode": "group"}, (subject, name.upper())),
        Plot(curves, {"xaxis": axis(_AXES[name]), "yaxis": axis(over)}, (subject, name.upper())),
    ]


def _values(found: Comparison, name: str, confidence: float) -> dict[Index, Estimate | np.ndarray]:
    index, years, shares = _MEANS[name], found.simulated[name], found.simulated[f"{name}_share"]
    observed = zip(found.observed[f"{name}_share"], found.observed[name], strict=True)
    odd = np.column_stack([odd_years(shares[:, k], years[:, k], *own) for k, own in enumerate(observed)])
    ends = [
        long_run_interval(mean, variance, length, confidence) if length else (np.nan, np.nan)
        for mean, variance, length in zip(
            found.expected[name], years.var(axis=0, ddof=1), found.years_observed, strict=True
        )
    ]
    simulated = {index: years, g.shape_chance(name): odd}
    values = {i: Estimate(v.mean(axis=0), v.std(axis=0, ddof=1) / np.sqrt(len(v))) for i, v in simulated.items()}
    return {**values, **dict(zip(g.long_run(index), np.array(ends).T, strict=True))}


def add_customers(answer: Answer, inputs: CalibrationInputs, found: Comparison) -> None:
    confidence, names = inputs.study.confidence, np.array([inputs.groups.names[k] for k in found.feeders], object)
    subjects: list[Phrase] = [_SYSTEM, *(g.FEEDER + " " + name for name in names)]
    values = {index: value for name in INDICES for index, value in _values(found, name, confidence).items()}
    both = Scores("monte_carlo", "feeder", ["", *names], values)
    for scope, rows in (("system", np.arange(1)), ("feeder", np.arange(1, len(subjects)))):
        ids = [both.ids[row] for row in rows.tolist()]
        answer.scores.append(Scores("monte_carlo", scope, ids, {index: both[index].take(rows) for index in values}))

    fields, ranges = [Field(g.FEEDER, [_SYSTEM, *names])], []
    for name, index in _MEANS.items():
        low, high = (rough(both[end].value) for end in g.long_run(index))
        fields += [
            numbers(Text("{}, {}", "{}, {}").format(index.symbol, word), column)
            for word, column in (
                (Text("observed", "observado"), found.observed[name]),
                (Text("simulated", "simulado"), both[index]),
                (Text("long run from", "longo prazo de"), low),
                (Text("to", "até"), high),
            )
        ]
        ranges += [low[0], high[0]]
    chances = [numbers(g.shape_chance(name).symbol, both[g.shape_chance(name)]) for name in INDICES]
    length = found.years_observed[0]
    doubt = Text(
        "A record of {} [month|months] leaves the fit uncertain: at {} % confidence, the long-run FEC may be anywhere "
        "from {} to {}, and the DEC from {} to {} h.",
        "Um histórico de {} [mês|meses] deixa o ajuste incerto: com {} % de confiança, o FEC de longo prazo pode estar "
        "entre {} e {}, e o DEC entre {} e {} h.",
    ).format(round(12 * length), 100 * confidence, *ranges)
    means = [rough(own[name][:1])[0] for own in (found.expected, found.observed) for name in INDICES]
    fit = Text(
        "The network now gives a FEC of {} and a DEC of {} h, where the customers saw {} and {} h. ",
        "A rede agora dá FEC de {} e DEC de {} h, e os clientes tiveram {} e {} h. ",
    ).format(*means)
    answer.report.answer.append(fit + doubt if np.isfinite(ranges).all() else fit)
    meaning = Text(
        "The calibrated network was simulated for {} years. In any one year a few faults decide most customers' "
        "values, so the observed year is expected to be lumpier than the long run: judge it by the band of single "
        "years.",
        "A rede calibrada foi simulada por {} anos. Em um só ano, poucas faltas decidem os valores da maioria dos "
        "clientes, então o ano observado tende a ser mais irregular que o longo prazo: julgue-o pela faixa dos anos "
        "isolados.",
    ).format(len(found.simulated["fic"]))
    if found.feeders.size == MOST_FEEDERS:
        meaning += Text(" The {} largest feeders are shown.", " Mostram-se os {} maiores alimentadores.").format(
            MOST_FEEDERS
        )
    pairs = [_plots(found, crowd, k, subject, confidence) for crowd, subject in enumerate(subjects) for k in range(2)]
    last = Text("The last class holds all beyond it.", "A última classe contém tudo o que fica além dela.")
    wider = Text(
        "The long run's range is that of the means which could have given the record. It takes faults as independent, "
        "so storms and outages of the supply make it too narrow. Compensation and the worth of works are as uncertain.",
        "A faixa de longo prazo é a das médias que poderiam ter gerado o histórico. Ela supõe faltas independentes, "
        "então tempestades e faltas do suprimento a tornam estreita demais. A compensação e o valor das obras são "
        "igualmente incertos.",
    )
    exhibits: list[Table | Chart] = [
        Chart(Text("Distribution over the customers", "Distribuição entre os clientes"), [p[0] for p in pairs], last),
        Chart(
            Text("The observed year among simulated ones", "O ano observado entre os simulados"), [p[1] for p in pairs]
        ),
        Table(Text("How uncertain the fit is", "A incerteza do ajuste"), fields, wider),
        Table(Text("Years as unusual as the observed", "Anos tão atípicos quanto o observado"), [fields[0], *chances]),
    ]
    title = Text("Customers, observed and simulated", "Clientes, observados e simulados")
    answer.report.sections.insert(0, Section(title, [meaning], exhibits))
    unlike = Text(
        "On [feeder|feeders] {}, fewer than 1 in 100 simulated years spread FIC or DIC over the customers as the "
        "observed year did. [Its|Their] means fit, but not where or how their faults occur.",
        "[No alimentador|Nos alimentadores] {}, menos de 1 em 100 anos simulados distribui o FIC ou o DIC entre os "
        "clientes como o ano observado. As médias se ajustam, mas não o lugar nem o modo das faltas.",
    )
    rare = np.minimum(*(both[g.shape_chance(name)].value[1:] for name in INDICES)) < 0.01
    answer.report.cautions.extend(note_on(names, rare, unlike))
