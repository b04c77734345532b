"""The parts of a report that need no network: listed works, the outage history and the load survey."""

import numpy as np
import pandas as pd

from gridrisk.reliability_core.planning.assessment import reduction_pct
from gridrisk.reliability_core.planning.design import CAUSES
from gridrisk.reliability_core.planning.estimation import sample_size
from gridrisk.reliability_core.planning.ranking import Choice, select
from gridrisk.tasks.distribution.description import FEEDER
from gridrisk.tasks.outputs import Part
from gridrisk.tasks.planning.charts import bars_plot
from gridrisk.tasks.planning.comparison import compare, contributions
from gridrisk.tasks.planning.glossary import CAUSE_NAMES, DEVICE_TYPE, WORK, Glossary, type_name
from gridrisk.tasks.planning.history import Record
from gridrisk.tasks.planning.listed import Listed
from gridrisk.tasks.planning.priorities import rank
from gridrisk.tasks.planning.study import ALL_WORKS, BASE, SELECTED, PlanningStudy
from gridrisk.tasks.planning.summary import headline
from gridrisk.tasks.planning.valuation import Values
from gridrisk.tasks.report.document import Chart, Field, Figure, Phrase, Section, Table, numbers
from gridrisk.tasks.text import Text

_BOTH = ("saidi", "saifi")
_ABOUT = {
    "feeder_id": FEEDER,
    "action": Text("Action", "Ação"),
    "conductor": Text("Conductor", "Condutor"),
    "feeder_violation": Text("Justification", "Justificativa"),
}


def _feeder_cases(feeders: pd.DataFrame, study: PlanningStudy, g: Glossary) -> Part:
    """Each feeder's works as one alternative, whose gain adds to the others'."""
    worked, costs = feeders.index[feeders.worked].tolist(), feeders.cost.to_numpy()
    before, after = ({i: feeders[f"{i}_{when}"].to_numpy() for i in _BOTH} for when in ("before", "after"))
    taken, chosen = {BASE: [], **{name: [name] for name in worked}, ALL_WORKS: worked}, None
    if study.budget is not None:
        gains = before[study.ranking.select_by] - after[study.ranking.select_by]
        groups = [[Choice(costs[k], gains[k], (k,))] for k in np.flatnonzero(feeders.worked).tolist()]
        taken[SELECTED] = chosen = feeders.index[list(select(groups, study.budget).works)].tolist()
    done = np.array([feeders.index.isin(names) for names in taken.values()])
    parts = {i: np.where(done, after[i], before[i]) for i in _BOTH}
    values: Values = {i: parts[i].sum(axis=1) for i in _BOTH} | {
        "ens": np.full(len(taken), np.nan),
        "investment": done @ costs,
    }
    values |= {f"{i}_reduction_pct": reduction_pct(before[i].sum(), parts[i].sum(axis=1)) for i in _BOTH}
    by_case: dict[str, Values] = {
        name: {f"{i}_contribution": parts[i][k] for i in _BOTH} for k, name in enumerate(taken) if name not in worked
    }
    own = feeders.worked.to_numpy()
    gained, was = {i: (before[i] - after[i])[own] for i in _BOTH}, {i: before[i][own] for i in _BOTH}
    part = headline(list(taken), values, ALL_WORKS, g) + compare(list(taken), values, study.targets, g)
    return (
        part + rank(worked, gained, was, costs[own], chosen, study) + contributions(feeders.index.tolist(), by_case, g)
    )


def listed_works(listed: Listed, study: PlanningStudy) -> Part:
    g, works = Glossary(study.currency), listed.works
    values: Values = {name: works[name].to_numpy(float) for name in ("length_km", "cost")}
    fields = [
        Field(WORK, works.work_id.tolist()),
        *(Field(header, works[name].tolist()) for name, header in _ABOUT.items() if (works[name] != "").any()),
    ]
    fields += [numbers(Text("Year", "Ano"), works.plan_year.to_numpy(float))] * bool(works.plan_year.notna().any())
    caption = Text(
        "A work with no cost of its own costs its length times its conductor's unit cost.",
        "Uma obra sem custo próprio custa sua extensão vezes o custo modular do condutor.",
    )
    title = Text("Works", "Obras")
    part = Part(
        g.scores("work", works.work_id.tolist(), values),
        [Section(title, [], [Table(title, [*fields, *g.fields(values)], caption)])],
    )
    if listed.feeders is None:
        part.figures.append(Figure(g["investment"].symbol, works.cost.sum(), None, study.currency))
        return part
    given = Text(
        "The feeders' indices before and after their works were given, not calculated here.",
        "Os índices dos alimentadores antes e depois das obras foram informados, não calculados aqui.",
    )
    return _feeder_cases(listed.feeders, study, g) + part + Part(cautions=[given])


def history(record: Record, g: Glossary) -> Part:
    estimates, events = record.estimates, record.events
    values: Values = {
        name: estimates[name].to_numpy(float) for name in ("devices", "length_km", "events", "rate_per_km", "restore_h")
    }
    if np.isnan(estimates.length_km).all():
        del values["rate_per_km"]
    by_cause = np.nan_to_num(estimates[list(CAUSES)].to_numpy(float) * estimates.events.to_numpy()[:, None]).round(9)
    named = [Field(FEEDER, estimates.feeder.tolist())] * bool((estimates.feeder != "").any()) + [
        Field(DEVICE_TYPE, [*map(type_name, estimates.device_type)])
    ]
    causes = [numbers(CAUSE_NAMES[name], own) for name, own in zip(CAUSES, by_cause.T, strict=True) if own.any()]
    caption = Text(
        "Many of these rest on one or two events. Transient faults left out: {}.",
        "Muitos destes se apoiam em uma ou duas ocorrências. Faltas transitórias descartadas: {}.",
    ).format(record.transient)
    feeders, plots = sorted(set(estimates.feeder)), []
    for column, by in (("cause", Text("By cause", "Por causa")), ("device_type", Text("By device", "Por dispositivo"))):
        series: dict[Phrase, np.ndarray] = {
            CAUSE_NAMES[CAUSES[key]] if column == "cause" else type_name(key): own.groupby("feeder")["count"]
            .sum()
            .reindex(feeders, fill_value=0)
            .to_numpy()
            for key, own in events.groupby(column)
        }
        plot = bars_plot(feeders, series, g["events"], barmode="stack", showlegend=True)
        plots += [type(plot)(plot.data, plot.layout, (by,))] * bool(series)
    times: dict[Phrase, np.ndarray] = {
        type_name(name): own.set_index("feeder").restore_h.reindex(feeders).to_numpy()
        for name, own in estimates.groupby("device_type")
    }
    exhibits: list[Table | Chart] = [
        Chart(Text("Faults by feeder", "Faltas por alimentador"), plots),
        Chart(
            Text("Restoration times", "Tempos de restabelecimento"),
            [bars_plot(feeders, times, g["restore_h"], showlegend=True)] * bool(estimates.restore_h.notna().any()),
        ),
        Table(
            Text("History by type of device", "Histórico por tipo de dispositivo"),
            [*named, *g.fields(values), *causes],
            caption,
        ),
    ]
    ids = [f"{feeder} {name}".strip() for feeder, name in zip(estimates.feeder, estimates.device_type, strict=True)]
    scores = g.scores("device_type", ids, values) + g.scores("cause", CAUSES, {"events": by_cause.sum(axis=0)})
    return Part(scores, [Section(Text("Outage history", "Histórico de ocorrências"), [], exhibits)])


def load_survey(study: PlanningStudy, g: Glossary) -> Part:
    strata, names = study.load_survey, [own.name for own in study.load_survey]
    exact, whole = np.array([sample_size(own.population, own.cv, own.error) for own in strata]).T
    values: Values = {"sample_size": whole, "sample_size_exact": exact}
    given = {
        Text("Population", "População"): "population",
        Text("CV", "CV"): "cv",
        Text("Relative error", "Erro relativo"): "error",
    }
    fields = [numbers(header, np.array([getattr(own, key) for own in strata], float)) for header, key in given.items()]
    title = Text("Load survey", "Campanha de medição")
    table = Table(title, [Field(Text("Stratum", "Estrato"), names), *fields, *g.fields(values)])
    said = Text(
        "The load survey needs {} [customer|customers].", "A campanha de medição precisa de {} [cliente|clientes]."
    ).format(whole.sum())
    return Part(g.scores("stratum", names, values), [Section(title, [], [table])], [said])
