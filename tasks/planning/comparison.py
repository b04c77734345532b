"""The cases side by side: against the targets, feeder by feeder, and along each order of works."""

from collections.abc import Mapping, Sequence

import numpy as np

from gridrisk.reliability_core.estimates import divide
from gridrisk.reliability_core.planning.assessment import reduction_pct, ties_by_feeder
from gridrisk.tasks.distribution.description import CUSTOMERS, FEEDER, LOAD_POINT
from gridrisk.tasks.outputs import Part
from gridrisk.tasks.planning.base import Base
from gridrisk.tasks.planning.cases import Case
from gridrisk.tasks.planning.charts import bars_plot, paths_plot
from gridrisk.tasks.planning.glossary import CASE, SET, STEP, WORK, Glossary, case_name, in_words
from gridrisk.tasks.planning.saturation import Saturated
from gridrisk.tasks.planning.study import PlanningStudy, Targets
from gridrisk.tasks.planning.valuation import Values, measure, plain, step_gains
from gridrisk.tasks.report.document import Chart, Field, Phrase, Plot, Section, Table, heading, numbers
from gridrisk.tasks.text import Text

_BOTH = ("saidi", "saifi")
_COMPARED = ("saidi", "saifi", "ens", "saidi_reduction_pct", "saifi_reduction_pct", "saidi_step_pct", "saifi_step_pct")
MONEY = ("investment", "interruption_cost", "compensation", "compensation_saved", "npv")
_MOST_SERIES = 6
_STOPS = {
    "min_gain_pct": Text("the next would gain too little", "o próximo ganharia muito pouco"),
    "budget": Text("the next would pass the budget", "o próximo passaria do orçamento"),
    "max_in_series": Text(
        "no more protective devices may stand in series", "não cabem mais dispositivos de proteção em série"
    ),
    "max_devices": Text("that is the most allowed", "esse é o máximo permitido"),
    "places": Text("no place is left that gains anything", "não resta local que traga ganho"),
}


def meets(saidi: np.ndarray, saifi: np.ndarray, dec: object, fec: object) -> np.ndarray:
    """1 or 0, and NaN where there is no target."""
    dec, fec = np.array(dec, float), np.array(fec, float)
    over = (saidi > dec * (1 + 1e-12)) | (saifi > fec * (1 + 1e-12))
    return np.where(np.isnan(dec) & np.isnan(fec), np.nan, 1.0 - over)


def compare(
    names: Sequence[str], values: Values, targets: Targets, g: Glossary, builds_on: Sequence[Phrase] = ()
) -> Part:
    """The system's indices in each case, of which the first is the base."""
    values = values | {"meets_targets": meets(plain(values["saidi"]), plain(values["saifi"]), targets.dec, targets.fec)}
    shown = [case_name(name) for name in names]
    fields = [
        Field(CASE, shown),
        *([Field(Text("Builds on", "Parte de"), builds_on)] if len(set(builds_on)) > 2 else []),
    ]
    columns = _COMPARED[: None if len(set(builds_on)) > 2 else 5 if len(names) > 1 else 3]
    table = Table(
        Text("Indices by case", "Índices por caso"), [*fields, *g.fields(values, (*columns, "meets_targets"))]
    )
    limits = {"saidi": targets.dec, "saifi": targets.fec, "ens": None}
    plots = [
        bars_plot(shown, {"": plain(values[i])}, g[i], limits[i]) for i in limits if np.isfinite(plain(values[i])).all()
    ]
    caption = Text("The dashed line is the target.", "A linha tracejada é a meta.") if targets != Targets() else ""
    exhibits: list[Table | Chart] = [table]
    if len(names) > 1:
        exhibits.append(Chart(Text("Before and after", "Antes e depois"), plots, caption))
    if len(money := g.fields(values, MONEY)) > 1 or np.nansum(plain(values["investment"])):
        exhibits.append(Table(Text("Money by case", "Valores por caso"), [Field(CASE, shown), *money]))
    part = Part(g.by_case(names, values), [Section(Text("The cases compared", "Comparação dos casos"), [], exhibits)])
    if targets != Targets():
        meeting = [name for name, flag in zip(shown, plain(values["meets_targets"]), strict=True) if flag]
        said = Text("The targets are met by: ", "As metas são atendidas por: ") + joined(meeting) + "."
        part.answer.append(said if meeting else Text("No case meets the targets.", "Nenhum caso atende às metas."))
    return part


def joined(names: Sequence[Phrase], most: int = 8) -> Text:
    text = Text("", "")
    for number, name in enumerate(names[:most]):
        text = text + (", " if number else "") + name
    return text + (f" (+{len(names) - most})" if len(names) > most else "")


def stacked(header: Phrase, ids: Sequence[str], by_case: Mapping[str, Values], g: Glossary) -> list[Field]:
    """A row for each id in each case."""
    first = next(iter(by_case.values()))
    values: Values = {name: np.concatenate([plain(own[name]) for own in by_case.values()]) for name in first}
    cases = [Field(CASE, [case_name(name) for name in by_case for _ in ids])] * (len(by_case) > 1)
    return [*cases, Field(header, list(ids) * len(by_case)), *g.fields(values)]


def contributions(feeders: Sequence[str], by_case: Mapping[str, Values], g: Glossary) -> Part:
    """Each feeder's part in its set's indices. The first case is the base, and the last ones matter most."""
    first = next(iter(by_case.values()))
    for own in by_case.values() if len(by_case) > 1 else ():
        own |= {
            f"{i}_reduction_pct": reduction_pct(*(plain(v[f"{i}_contribution"]) for v in (first, own))) for i in _BOTH
        }
    names = list(dict.fromkeys([next(iter(by_case)), *list(by_case)[1 - _MOST_SERIES :]]))
    worst = np.sort(np.argsort(-plain(first["saidi_contribution"]), kind="stable")[:40])
    plots = [
        bars_plot([feeders[k] for k in worst], {case_name(n): plain(by_case[n][index])[worst] for n in names}, g[index])
        for index in ("saidi_contribution", "saifi_contribution")
    ]
    caption = Text(
        "A contribution is divided by all the set's customers, so the set's index is the sum over its feeders.",
        "A parcela é dividida por todos os clientes do conjunto, de modo que o índice dele é a soma dos alimentadores.",
    )
    title = Text("Contributions to the set", "Parcelas no conjunto")
    exhibits: list[Table | Chart] = [Table(title, stacked(FEEDER, feeders, by_case, g), caption)]
    exhibits += [Chart(Text("Contributions by feeder", "Parcelas por alimentador"), plots)] * (len(feeders) > 1)
    scores = [own for name, values in by_case.items() for own in g.scores("feeder", feeders, values, name)]
    return Part(scores, [Section(Text("Feeders", "Alimentadores"), [], exhibits)])


def by_feeder(cases: Sequence[Case], base: Base, study: PlanningStudy, g: Glossary) -> Part:
    sets, feeders, points = base.sets, base.feeders, base.design.network.load_points
    of_set = base.rules.customers / sets.customers[sets.of]
    needed = np.array(
        [2 if name in study.urban_feeders else 1 if name in study.rural_feeders else np.nan for name in feeders]
    )
    found, of_sets, number = dict[str, Values](), dict[str, Values](), {name: k for k, name in enumerate(feeders)}
    for case in cases:
        parts, ties = case.assessment.parts, ties_by_feeder(case.design, feeders)
        feeder = [number[name] for name in case.design.network.load_points.feeder]
        customers = np.bincount(feeder, points.customers, len(feeders))
        own: Values = {f"{i}_contribution": np.bincount(feeder, parts[i] * of_set, len(feeders)) for i in _BOTH}
        own |= {i: divide(np.bincount(feeder, parts[i] * base.rules.customers, len(feeders)), customers) for i in _BOTH}
        own |= {"ens": np.bincount(feeder, parts["ens"], len(feeders)), "customers": customers, "ties": 1.0 * ties}
        found[case.name] = own | {"meets_tie_criterion": np.where(np.isnan(needed), np.nan, ties >= needed)}
        saidi, saifi = (np.bincount(sets.of, parts[i] * of_set, len(sets.names)) for i in _BOTH)
        of_sets[case.name] = {"saidi": saidi, "saifi": saifi, "meets_targets": meets(saidi, saifi, sets.dec, sets.fec)}
    part = contributions(feeders, found, g)
    if study.sets:
        part.scores += [own for name, values in of_sets.items() for own in g.scores("set", sets.names, values, name)]
        part.sections[0].exhibits.append(Table(Text("Sets", "Conjuntos"), stacked(SET, sets.names, of_sets, g)))
    if lacking := [
        name
        for name, flag in zip(feeders, plain(found[cases[-1].name]["meets_tie_criterion"]), strict=True)
        if flag == 0
    ]:
        caution = Text(
            "In {}, [1:this feeder has|these feeders have] fewer ties than the criterion asks (two if urban, one if "
            "rural): {}.",
            "Em {}, [1:este alimentador não tem|estes alimentadores não têm] as interligações do critério (duas se "
            "urbano, uma se rural): {}.",
        )
        part.cautions.append(caution.format(case_name(cases[-1].name), joined(lacking)))
    return part


def by_load_point(cases: Sequence[Case], g: Glossary) -> Part:
    points = cases[0].design.network.load_points
    fields = [Field(LOAD_POINT, points.ids), Field(FEEDER, points.feeder), numbers(CUSTOMERS, points.customers)]
    scores = []
    for case in cases:
        own = case.assessment
        scores += g.scores(
            "load_point", points.ids, {"fic": own.fic, "dic": own.dic, "ens": own.parts["ens"]}, case.name
        )
    for index in ("dic", "fic"):
        for case in cases if len(cases) <= _MOST_SERIES else [cases[0], *cases[1 - _MOST_SERIES :]]:
            fields.append(numbers(heading(g[index]) + ", " + case_name(case.name), getattr(case.assessment, index)))
    title = Text("Load points", "Pontos de carga")
    return Part(scores, [Section(title, [], [Table(title, fields)])])


def along(steps: Sequence[Case], start: Case, study: PlanningStudy) -> Values:
    """The indices after each of some cases that follow one another."""
    values = measure(steps, start, study)
    return values | step_gains(values, [start, *steps][:-1])


def _path_plots(paths: Mapping[str, Sequence[Case]], start: Case, g: Glossary, across: Text) -> list[Plot]:
    return [
        paths_plot(
            {
                name: (
                    np.arange(len(steps) + 1),
                    np.array([c.assessment.totals[i] for c in (start, *steps)]),
                    ["", *(c.name for c in steps)],
                )
                for name, steps in paths.items()
            },
            across,
            g[i],
            dtick=1,
        )
        for i in _BOTH
    ]


def by_order(orders: Mapping[str, Sequence[Case]], start: Case, study: PlanningStudy, g: Glossary) -> Part:
    found = {name: along(steps, start, study) for name, steps in orders.items()}
    values: Values = {
        name: np.concatenate([plain(own[name]) for own in found.values()]) for name in (*_COMPARED, "investment")
    }
    rows = [(name, k, case.name) for name, steps in orders.items() for k, case in enumerate(steps, 1)]
    fields = [
        Field(Text("Order", "Ordem"), [row[0] for row in rows]),
        numbers(STEP, np.array([row[1] for row in rows], float)),
    ]
    fields += [Field(WORK, [row[2] for row in rows]), *g.fields(values)]
    title = Text("Order of works", "Ordem das obras")
    chart = Chart(Text("Along each order", "Ao longo de cada ordem"), _path_plots(orders, start, g, STEP))
    scores = g.scores("order", [f"{name}: {k} {work}" for name, k, work in rows], values)
    return Part(scores, [Section(title, [], [chart, Table(title, fields)])])


def saturation(found: Saturated, start: Case, study: PlanningStudy, g: Glossary) -> Part:
    assert study.saturation is not None
    steps, title = found.steps, Text("Saturation", "Saturação")
    said = Text(
        "Adding one {} at a time, the saturation study stops after {}: {}.",
        "Acrescentando um {} por vez, o estudo de saturação para depois de {}: {}.",
    ).format(study.saturation.device_type, len(steps), _STOPS[found.stop])
    if not steps:
        return Part([], [Section(title, [said])], [said])
    values = {name: own for name, own in along(steps, start, study).items() if name in (*_COMPARED, "investment")}
    fields = [
        numbers(STEP, np.arange(1.0, len(steps) + 1)),
        Field(WORK, [in_words(case.works[-1].proposal.action) for case in steps]),
    ]
    chart = Chart(
        Text("Saturation curve", "Curva de saturação"),
        _path_plots({"": steps}, start, g, Text("Devices added", "Dispositivos acrescentados")),
    )
    scores = g.scores("saturation", [f"{k} {case.name}" for k, case in enumerate(steps, 1)], values)
    return Part(
        scores,
        [Section(title, [said], [chart, Table(title, [*fields, *g.fields(values, (*_COMPARED, "investment"))])])],
        [said],
    )
