"""The costed works in order, and what the search found."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from gridrisk.tasks.distribution.description import FEEDER
from gridrisk.tasks.outputs import Part
from gridrisk.tasks.planning.cases import Case, Work
from gridrisk.tasks.planning.charts import paths_plot
from gridrisk.tasks.planning.comparison import MONEY, along
from gridrisk.tasks.planning.compensation import Payments
from gridrisk.tasks.planning.glossary import CASE, STEP, WORK, Glossary, case_name, in_words
from gridrisk.tasks.planning.optimisation import MOST_WORKS, Found
from gridrisk.tasks.planning.study import PlanningStudy
from gridrisk.tasks.planning.valuation import Values, measure, plain
from gridrisk.tasks.report.document import Chart, Field, Phrase, Section, Table, heading, numbers
from gridrisk.tasks.text import Text

_AFTER = ("investment", "saidi", "saifi", "ens", "saidi_step_pct")
_GIVEN = ("device_type", "bus", "to_element_id", "to_bus", "load_point", "factor", "spare_capacity_kw")


def _one_by_one(case: Case, study: PlanningStudy) -> Values:
    """The indices after each of a case's own works. No step is kept, as a large network's would fill the memory."""
    before, found = case.builds_on, []
    assert before is not None
    for work in case.own_works:
        after = replace(before.then("", [work.proposal]), builds_on=None)
        found.append(along([after], before, study))
        before = after
    return {name: np.concatenate([plain(own[name]) for own in found]) for name in _AFTER}


def _row(work: Work) -> dict[str, object]:
    action = work.proposal.action
    named = {"action": action.action, "feeder": work.feeder, "element_id": " ".join(action.element_id)}
    named["device_id"] = action.device_id or (work.element if action.action in ("add_device", "add_tie") else "")
    given = {name: getattr(action, name) for name in _GIVEN}
    return named | {
        name: (np.nan if name in _GIVEN[-2:] else "") if own is None else own for name, own in given.items()
    }


def works_list(cases: Sequence[Case], study: PlanningStudy, g: Glossary) -> tuple[Part, pd.DataFrame]:
    """Each case's own works, with the indices after each."""
    part, frames, fields = Part(), [], list[list[Field]]()
    for case in (case for case in cases if case.own_works):
        works, first = case.own_works, len(case.works) - len(case.own_works) + 1
        values: Values = {
            "length_km": np.array([work.length_km or np.nan for work in works]),
            "cost": np.array([work.cost for work in works]),
        }
        values |= _one_by_one(case, study)
        numbered = np.arange(first, first + len(works))
        part.scores += g.scores(
            "work", [f"{k} {work.element}".strip() for k, work in zip(numbered, works, strict=True)], values, case.name
        )
        rows = pd.DataFrame(
            [{"case": case.name, "step": k} | _row(work) for k, work in zip(numbered, works, strict=True)]
        )
        frames.append(rows.assign(**values))
        words = [
            in_words(work.proposal.action) + (f" ({work.proposal.conductor})" if work.proposal.conductor else "")
            for work in works
        ]
        fields.append(
            [
                Field(CASE, [case_name(case.name)] * len(works)),
                Field(WORK, words),
                Field(FEEDER, [work.feeder for work in works]),
            ]
        )
    if not frames:
        return part, pd.DataFrame(columns=["case", "step", "action", "cost"])
    frame = pd.concat(frames, ignore_index=True)
    named, said, feeder = (
        Field(own[0].header, [value for one in own for value in one.values]) for own in zip(*fields, strict=True)
    )
    columns = (
        [named] * (len(frames) > 1)
        + [numbers(STEP, frame.step.to_numpy(float)), said]
        + [feeder] * (len(set(feeder.values)) > 1)
    )
    columns += g.fields({name: frame[name].to_numpy(float) for name in ("length_km", "cost", *_AFTER)})
    caption = Text(
        "The indices are those after each work and all before it. works.csv has the same list.",
        "Os índices são os de depois de cada obra e de todas as anteriores. works.csv traz a mesma lista.",
    )
    part.sections.append(
        Section(Text("Works", "Obras"), [], [Table(Text("Works in order", "Obras em ordem"), columns, caption)])
    )
    return part, frame


def _search_notes(found: Found, best: Case, start: Case, study: PlanningStudy, g: Glossary) -> list[Phrase]:
    assert study.optimise is not None
    index = "interruption_cost" if study.optimise.objective == "npv" else study.optimise.objective
    said = Text(
        "The search weighed {} possible [work|works] in {} [plan|plans]: a greedy pass, {} [generation|generations] of "
        "evolution, then local search. It is not certain to find the best plan of all.",
        "A busca pesou {} [obra possível|obras possíveis] em {} [plano|planos]: passada gulosa, {} [geração|gerações] "
        "de evolução e busca local. Não há garantia de que ache o melhor de todos os planos.",
    ).format(found.options, found.evaluated, max(found.leaders.size - 3, 0))
    if index != "interruption_cost":
        greedy, own = (case.assessment.totals[index] for case in (found.greedy, best))
        said += Text(
            " The greedy pass alone reached a {} of {}, against {}.",
            " A passada gulosa sozinha chegou a um {} de {}, contra {}.",
        ).format(g[index].symbol, greedy, own)
    notes: list[Phrase] = [said]
    if index == "interruption_cost" and study.contracts:
        notes.append(
            Text(
                "The search priced compensation by the hour, from a simulation of the base. Its finalists were then "
                "simulated in full on the same years, and the best of those was kept.",
                "A busca valorou a compensação por hora, a partir de uma simulação da base. Os finalistas foram então "
                "simulados por inteiro nos mesmos anos, e ficou o melhor deles.",
            )
        )
    return notes


def search_report(
    found: Found, best: Case, start: Case, study: PlanningStudy, payments: Payments | None
) -> tuple[Part, pd.DataFrame]:
    assert study.optimise is not None
    g, keys, frontier = Glossary(study.currency), study.optimise, found.frontier
    values = measure(frontier, start, study)
    counts = np.array([len(case.works) for case in frontier], float)
    values = {"investment": values["investment"], "works": counts} | {
        name: values[name] for name in values if name in ("saidi", "saifi", "ens", "interruption_cost", "npv")
    }
    own = measure([best], start, study, payments)
    if keys.objective == "npv" and "npv" not in values:
        values["npv_estimate"], own["npv_estimate"] = found.frontier_gains, own["npv"]
    indices = sorted(
        (
            name
            for name in ("saidi", "saifi", "ens", "interruption_cost", "npv", "npv_estimate")
            if name in values and np.isfinite(plain(values[name])).all()
        ),
        key=lambda name: not name.startswith(keys.objective),
    )
    spent, names = (
        plain(values["investment"]),
        [Text("{} [work|works]", "{} [obra|obras]").format(count) for count in counts],
    )
    plots = [
        paths_plot(
            {
                Text("Best found for the money", "Melhor achado para o valor"): (spent, plain(values[name]), names),
                case_name(best.name): (plain(own["investment"]), plain(own[name]), [""]),
            },
            heading(g["investment"]),
            g[name],
        )
        for name in indices
    ]
    for plot in plots:
        plot.data[0]["mode"] = "lines+markers"
        plot.data[1]["marker"] = {"size": 15, "symbol": "circle-open", "line": {"width": 2.5}}
    caption = Text(
        "Each point is a whole plan, and a dearer one need not contain a cheaper. frontier.csv lists their works.",
        "Cada ponto é um plano inteiro, e um mais caro pode não conter um mais barato. frontier.csv lista suas obras.",
    )
    title = Text("Cost against benefit", "Custo contra benefício")
    exhibits: list[Table | Chart] = [
        Chart(title, plots, caption),
        Table(Text("The frontier", "A fronteira"), g.fields(values)),
    ]
    if payments and keys.objective == "npv":
        finals = measure(found.finalists, start, study, payments)
        exhibits.append(
            Table(Text("Finalists", "Finalistas"), g.fields({name: finals[name] for name in ("saidi", *MONEY)}))
        )
    section = Section(Text("The search", "A busca"), _search_notes(found, best, start, study, g), exhibits)
    part = Part(g.scores("frontier", [str(k) for k in range(len(frontier))], values), [section])
    part.facts = {
        "search": {
            "options": found.options,
            "plans_evaluated": found.evaluated,
            "gain_by_generation": found.leaders.tolist(),
        }
    }
    if keys.max_works is None and len(best.works) == MOST_WORKS:
        caution = Text(
            "The plan stops at {} [work|works]; raise optimise.max_works to go on.",
            "O plano para em {} [obra|obras]; aumente optimise.max_works para seguir.",
        )
        part.cautions.append(caution.format(MOST_WORKS))
    rows = [
        {"plan": k, "investment": case.investment}
        | {name: case.assessment.totals[name] for name in ("saidi", "saifi", "ens")}
        | _row(work)
        | {"cost": work.cost}
        for k, case in enumerate(frontier)
        for work in case.works
    ]
    return part, pd.DataFrame(rows, columns=None if rows else ["plan", "investment", "action", "cost"])
