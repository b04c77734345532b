"""One report for a whole pipeline: every step's answer first, then a chapter for each."""

from dataclasses import replace

from gridrisk.tasks.outputs import Answer
from gridrisk.tasks.pipeline.inputs import PipelineInputs, Step
from gridrisk.tasks.pipeline.steps import Done
from gridrisk.tasks.pipeline.study import STEPS, references
from gridrisk.tasks.problems import listing
from gridrisk.tasks.report.document import Chart, Field, Phrase, Report, Section, Table
from gridrisk.tasks.text import Text, localise

FIGURES_PER_STEP, MOST_ROWS = 4, 1000
_FIGURES = {"calibration": 0, "planning": 6}  # a plan's cost and net present value come last
_KINDS = {
    "import": Text("Import", "Importação"),
    "calibration": Text("Calibration", "Calibração"),
    "distribution": Text("Reliability", "Confiabilidade"),
    "planning": Text("Works", "Obras"),
    "history": Text("History", "Histórico"),
    "spares": Text("Spares", "Reserva técnica"),
    "composite": Text("Bulk system", "Sistema composto"),
    "transmission": Text("Transmission", "Transmissão"),
}
_STEP = Text("Step", "Etapa")


def _chapter(step: Step, kind: str) -> Text:
    name = step.keys.title.text if step.keys.title else _KINDS.get(kind, step.name)
    return Text("{}. {}", "{}. {}").format(step.place + 1, name)


def _uses(step: Step) -> str:
    return ", ".join(dict.fromkeys(name for _, name in references([step.keys.base, step.values])))


def describe(inputs: PipelineInputs) -> Section:
    steps = inputs.steps
    fields = [
        Field(_STEP, [_chapter(step, step.kind) for step in steps]),
        Field(Text("Folder", "Pasta"), [f"{STEPS}/{step.name}" for step in steps]),
        Field(Text("Uses", "Usa"), [_uses(step) for step in steps]),
    ]
    note = Text(
        "Each step leaves whole results of its own in its folder, and runs again only if its keys or the files that it "
        "reads have changed. A step that uses another's results is checked in full only once those exist.",
        "Cada etapa deixa resultados completos em sua pasta, e só roda de novo se suas chaves ou os arquivos que lê "
        "mudarem. Uma etapa que usa os resultados de outra só é conferida por inteiro quando eles existem.",
    )
    given = {name: value for name, value in inputs.study.inputs.items() if value not in (None, [])}
    values = [
        Field(Text("Input", "Entrada"), list(given)),
        Field(Text("Value", "Valor"), [str(own).replace("'", "") for own in given.values()]),
    ]
    tables = [Table(Text("Steps", "Etapas"), fields), *([Table(Text("Inputs", "Entradas"), values)] if given else [])]
    return Section(Text("Steps and inputs", "Etapas e entradas"), [note], [*tables])


def _cautions(done: Done) -> list[Text]:
    edited = Text(
        "You have edited {}. The later steps use your version; this step's own results do not.",
        "Você editou {}. As etapas seguintes usam a sua versão; os resultados desta etapa, não.",
    )
    left_out = Text("This step was left out, for lack of {}.", "Esta etapa não foi executada, por falta de {}.")
    own = [edited.format(listing(done.edited))] * bool(done.edited)
    own += [left_out.format(listing(done.lacking))] * bool(done.lacking)
    return own + (done.answer.report.cautions if done.answer else [])


def _shortened(exhibit: Table | Chart, step: str) -> Table | Chart:
    if isinstance(exhibit, Chart) or len(exhibit.fields[0].values) <= MOST_ROWS:
        return exhibit
    fields = [
        replace(own, values=own.values[:MOST_ROWS], errors=None if own.errors is None else own.errors[:MOST_ROWS])
        for own in exhibit.fields
    ]
    rest = Text(
        "These are the first {} rows; {}/{}/results.xlsx has all. ",
        "Estas são as {} primeiras linhas; {}/{}/results.xlsx tem todas. ",
    )
    return Table(exhibit.title, fields, rest.format(MOST_ROWS, STEPS, step) + exhibit.caption)


def compose(inputs: PipelineInputs, finished: list[Done]) -> Answer:
    title: Phrase = inputs.study.title.text if inputs.study.title else inputs.name
    whole, seen = Answer([], Report(title, [], [], inputs.cautions, [])), set(inputs.cautions)
    for done in finished:
        chapter, name = _chapter(done.step, done.kind), done.step.name
        fresh = [caution for caution in _cautions(done) if caution not in seen]
        seen.update(fresh)
        whole.report.cautions.extend(chapter + ": " + caution for caution in fresh)
        if done.answer is None:
            continue
        report = done.answer.report
        whole.scores.extend(replace(s, case=name + f" / {s.case}" * (s.case != "base")) for s in done.answer.scores)
        if report.answer:
            summary = chapter + ":"
            for line in report.answer[-1:] if done.kind == "calibration" else report.answer:  # its tests come first
                summary += Text(" ", " ") + line
            whole.report.answer.append(summary)
        for figure in report.figures[: _FIGURES.get(done.kind, FIGURES_PER_STEP)]:
            note = chapter + "; " + figure.note if localise(figure.note, "en") else chapter
            whole.report.figures.append(replace(figure, note=note))
        whole.report.sections.extend(
            replace(section, chapter=chapter, exhibits=[_shortened(exhibit, name) for exhibit in section.exhibits])
            for section in report.sections
        )
    whole.report.sections.append(replace(describe(inputs), chapter=Text("Pipeline", "Sequência")))
    failures = tuple(problem for done in finished if done.answer for problem in done.answer.failures)
    return replace(whole, facts={STEPS: {done.step.name: done.status for done in finished}}, failures=failures)
