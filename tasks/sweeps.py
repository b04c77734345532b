"""Variants of any study, from its `sweep` and `scenarios` keys, and their results side by side."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gridrisk.reliability_core.estimates import Estimate
from gridrisk.tasks.fingerprints import fingerprint
from gridrisk.tasks.outputs import Answer
from gridrisk.tasks.problems import InputError, Problem, listing
from gridrisk.tasks.reading.numbers import readings
from gridrisk.tasks.reading.study_files import VARIANT_KEYS, StudyFile
from gridrisk.tasks.reading.yaml_files import Key
from gridrisk.tasks.report.document import Chart, Field, Figure, Phrase, Plot, Section, Table, numbers
from gridrisk.tasks.report.plots import BLUE, axis, label
from gridrisk.tasks.settings import Inputs
from gridrisk.tasks.text import Text

MAX_VARIANTS = 200
_SCENARIOS = Text("Scenarios", "Cenários")


@dataclass(frozen=True)
class Variant:
    """A whole study that differs from the base in some keys. A scenario has no `swept` key."""

    name: str
    swept: str | None
    shown: str  # the swept value, or the scenario's name
    inputs: Inputs

    @property
    def group(self) -> str:
        """Its place in the store, which stays the same when other variants come and go."""
        return f"variants/{fingerprint(name=self.name, study=self.inputs.fingerprint)[:12]}"


@dataclass(frozen=True)
class SweptInputs(Inputs):
    base: Inputs
    variants: tuple[Variant, ...]


def _swept_keys(source: StudyFile, key: Key, values: Any) -> Iterator[tuple[Key, str, list[Any]]]:
    """Dotted keys with their values. `--set sweep.a.b=[1]` nests what a file would write as `a.b`."""
    if isinstance(values, dict):
        for name, inner in values.items():
            yield from _swept_keys(source, (*key, name), inner)
    elif isinstance(values, list | tuple) and values and len(key) > 1:
        yield key, ".".join(map(str, key[1:])), list(values)
    elif values is not None:
        raise InputError(source.problem(key, "should give each key a list of values, as in ties: [ideal, none]"))


def _changes(source: StudyFile) -> Iterator[tuple[Key, str | None, str, dict[str, Any]]]:
    for key, dotted, values in _swept_keys(source, ("sweep",), source.values.get("sweep")):
        for value in values:
            shown = value if isinstance(value, str) else json.dumps(value, default=str).replace('"', "")
            yield key, dotted, shown, {dotted: value}
    scenarios = source.values.get("scenarios") or {}
    if not isinstance(scenarios, dict) or not all(isinstance(keys, dict | None) for keys in scenarios.values()):
        raise InputError(source.problem(("scenarios",), "should give each name its keys, as in bare: {ties: none}"))
    for name, keys in scenarios.items():
        if keys is not None:
            yield ("scenarios", name), None, str(name), keys


def read_variants(read: Callable[[StudyFile], Inputs], source: StudyFile) -> SweptInputs:
    """Read and check the base and every variant, so that no run stops halfway on a bad one."""
    plain = replace(source, values={key: value for key, value in source.values.items() if key not in VARIANT_KEYS})
    base, changes = read(plain), list(_changes(source))
    if len(changes) > MAX_VARIANTS:
        raise InputError(source.problem(changes[0][0][:1], f"{len(changes)} variants; the limit is {MAX_VARIANTS}"))
    variants, names = [], {"base"}
    problems: dict[tuple[Key, str], Problem] = {}
    for key, swept, shown, keys in changes:
        name = f"{swept}={shown}" if swept else shown
        if name in names or "study" in keys:
            taken = f"{name} is taken" if name in names else "the kind cannot vary"
            problems[key, taken] = source.problem(key, taken)
            continue
        names.add(name)
        try:
            variants.append(Variant(name, swept, shown, read(plain.changed(keys))))
        except InputError as error:
            for problem in error.problems:
                own = problem.file.startswith(source.file) or problem.file == "--set"
                cause = f"{problem.column}: {problem.cause}" if own else problem
                # A slip in the key itself is the same for each of its values.
                problems.setdefault((key, str(cause)), source.problem(key, f"with {name}, {cause}"))
    if problems:
        raise InputError(*problems.values())
    hashes = {path: digest for variant in variants for path, digest in variant.inputs.hashes.items()}
    # The folder stays the base study's, so that adding a variant reuses all that is stored.
    return SweptInputs(base.study, base.name, base.fingerprint, base.hashes | hashes, base.warnings, base, (*variants,))


def describe_variants(inputs: SweptInputs, base: Section) -> Section:
    note = Text("Variants, each a whole run: {}.", "Variantes, cada uma uma execução completa: {}.")
    return replace(base, paragraphs=[*base.paragraphs, note.format(listing((v.name for v in inputs.variants), 20))])


def _heading(figure: Figure) -> Text:
    text = Text("", "") + figure.label
    return text + " (" + figure.unit + ")" if figure.unit not in ("", Text("", "")) else text


def _headlines(answers: list[Answer]) -> dict[Text, Estimate]:
    """Each headline figure across the answers; undefined in those that lack it."""
    columns: dict[Text, np.ndarray] = {}
    for row, answer in enumerate(answers):
        for figure in answer.report.figures:
            column = columns.setdefault(_heading(figure), np.full((2, len(answers)), np.nan))
            column[:, row] = figure.value, np.nan if figure.std_error is None else figure.std_error
    return {heading: Estimate(*column) for heading, column in columns.items()}


def _plot(title: Phrase, shown: list[str], heading: Text, found: Estimate) -> Plot:
    values = [readings(text).get(".") for text in shown]
    numeric = None not in values and title is not _SCENARIOS
    order = np.argsort(np.array(values)) if numeric else np.arange(len(shown))
    dots = {"x": [values[k] if numeric else label(shown[k]) for k in order], "y": found.value[order]}
    dots |= {"mode": "lines+markers" if numeric else "markers", "marker": {"color": BLUE, "size": 9}}
    dots |= {"error_y": {"array": 2 * found.std_error[order]}}
    name = title if isinstance(title, Text) else label(title)
    layout = {"xaxis": axis(name, type="linear" if numeric else "category"), "yaxis": axis(heading)}
    return Plot([dots], layout, (title, heading))


def _comparison(variants: tuple[Variant, ...], answers: list[Answer], seconds: list[float]) -> Section:
    headlines, plots = _headlines(answers), []
    for swept in dict.fromkeys(variant.swept for variant in variants):
        rows = [0] * (swept is None) + [row for row, variant in enumerate(variants, 1) if variant.swept == swept]
        shown = [variants[row - 1].shown if row else "base" for row in rows]
        plots += [_plot(swept or _SCENARIOS, shown, name, found.take(rows)) for name, found in headlines.items()]
        if swept and swept.endswith(".population"):  # its price is time; elsewhere a rerun gives the same page
            taken = Estimate(np.array(seconds)[np.array(rows) - 1], np.zeros(len(rows)))
            plots.append(_plot(swept, shown, Text("Run time (s)", "Tempo de execução (s)"), taken))
    names = Field(Text("Case", "Caso"), ["base", *(variant.name for variant in variants)])
    note = Text(
        "Each variant is the whole study with the keys shown changed; the rest of this report is about the base.",
        "Cada variante é o estudo inteiro com as chaves indicadas alteradas; o resto do relatório trata da base.",
    )
    title = Text("Variants", "Variantes")
    caption = Text("Bars span two standard errors either way.", "As barras cobrem dois erros-padrão para cada lado.")
    table = Table(title, [names, *(numbers(name, found) for name, found in headlines.items())])
    return Section(
        title, [note], [table, Chart(Text("Effect of each change", "Efeito de cada mudança"), plots, caption)]
    )


def combine(inputs: SweptInputs, base: Answer, answers: list[Answer], seconds: list[float]) -> Answer:
    """The base's answer, with every variant's indices, cautions and headline figures added."""
    scores, facts = list(base.scores), {}
    raised: dict[Text, list[str]] = {}
    for variant, answer, taken in zip(inputs.variants, answers, seconds, strict=True):
        for part in answer.scores:
            scores.append(replace(part, case=variant.name + f" / {part.case}" * (part.case != "base")))
        for caution in answer.report.cautions:
            if caution not in base.report.cautions:
                raised.setdefault(caution, []).append(variant.name)
        study = variant.inputs.study.model_dump(mode="json")
        facts[variant.name] = {"group": variant.group, "study": study, "seconds": taken, **answer.facts}
    cautions = [Text("With {}: {}", "Com {}: {}").format(listing(names), caution) for caution, names in raised.items()]
    sections = [_comparison(inputs.variants, [base, *answers], seconds), *base.report.sections]
    report = replace(base.report, cautions=[*base.report.cautions, *cautions], sections=sections)
    return Answer(scores, report, base.facts | {"variants": facts})
