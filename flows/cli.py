"""The command line. Each command imports what it needs, so that `--help` answers at once."""

import atexit
import gc
import io
import logging
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from gridrisk import __version__
from gridrisk.flows import feeder_imports, system_imports
from gridrisk.tasks.problems import InputError, Problem
from gridrisk.tasks.text import Language, printable

app = typer.Typer(
    help="How often will supply fail, what will that cost, and how can the risk be lowered cheaply?",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

imports = typer.Typer(help="Turn another program's network into tables and a study.", no_args_is_help=True)
imports.add_typer(feeder_imports.app)
imports.add_typer(system_imports.app)
app.add_typer(imports, name="import")

_RESUME = "What was finished is kept; run the command again, without --overwrite, to go on."

Study = Annotated[str, typer.Argument(metavar="STUDY", help="A study's YAML file, or the name of an example.")]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key, as in simulation.years=5000. Repeatable."),
]
Workers = Annotated[
    int | None, typer.Option(metavar="N", help="Size of the local cluster.", show_default="one per core")
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Use this Dask cluster.")]


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"gridrisk {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", help="Show the version.", callback=_show_version)] = False,
) -> None:
    pass


@app.command()
def run(
    study: Study,
    out: Annotated[
        str | None, typer.Option(metavar="DIR", help="A folder, or s3://BUCKET/FOLDER.", show_default="results/NAME")
    ] = None,
    assignments: Assignments = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    prefect: Annotated[
        bool | None,
        typer.Option("--prefect/--no-prefect", help="Run as a Prefect flow.", show_default="if a server is configured"),
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the results in the folder.")] = False,
) -> None:
    """Run a study. Running it again into the same folder resumes or extends it."""
    from gridrisk.flows.runner import execute
    from gridrisk.flows.terminal import progress_display, show_results
    from gridrisk.tasks.reading.study_files import parse_overrides

    overrides = parse_overrides(assignments or [])
    options: dict[str, Any] = {"workers": workers, "scheduler": scheduler, "prefect": prefect, "overwrite": overwrite}
    try:
        with progress_display() as observer:
            results, answer, language = execute(study, out, overrides, observer, **options)
    except KeyboardInterrupt:
        print(f"Stopped. {_RESUME}", file=sys.stderr)
        raise
    show_results(answer.report, language)
    print(f"{'Relatório' if language == 'pt' else 'Report'}: {results.report}")
    if results.failures:
        print(printable(f"Left out, for bad data:\n{InputError(*answer.failures)}"), file=sys.stderr)
        raise typer.Exit(3)


@app.command()
def examples() -> None:
    """List the example studies."""
    from gridrisk.tasks.examples import example_names, example_study
    from gridrisk.tasks.reading.study_files import load_study

    width = max(map(len, example_names()))
    for name in example_names():
        values = load_study(example_study(name)).values
        print(f"{name:{width}}  {values['study']:12}  {values['title']['en']}")


@app.command()
def init(
    example: Annotated[str, typer.Argument(metavar="EXAMPLE", help="One of `gridrisk examples`.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put the copy.")],
) -> None:
    """Copy an example, with its data, to edit."""
    from gridrisk.tasks.examples import copy_example

    study = str(copy_example(example, folder))
    argument = f'"{study}"' if " " in study else study
    print(f"Copied {example} to {folder}. Run it with: gridrisk run {argument}")


@app.command()
def check(study: Study, assignments: Assignments = None) -> None:
    """Validate a study and describe it, without running it or writing anything."""
    from gridrisk.flows.registry import kind_of
    from gridrisk.flows.terminal import show_description
    from gridrisk.tasks.reading.study_files import load_study, parse_overrides

    source = load_study(study, parse_overrides(assignments or []))
    kind = kind_of(source)
    inputs = kind.read(source)
    show_description(kind.describe(inputs), inputs.cautions, inputs.study.language)
    print("O estudo é válido." if inputs.study.language == "pt" else "The study is valid.")


@app.command()
def report(
    folder: Annotated[str, typer.Argument(metavar="DIR", help="The results of a finished run.")],
    language: Annotated[Language | None, typer.Option(show_default="the study's")] = None,
) -> None:
    """Write report.html and results.xlsx again, from the store alone."""
    from gridrisk.tasks.outputs import rewrite_report

    print(f"Report: {rewrite_report(folder, language)}")


@app.command()
def compare(
    a: Annotated[str, typer.Argument(metavar="A", help="The results of a finished run.")],
    b: Annotated[str, typer.Argument(metavar="B", help="Those of a later one.")],
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Write every index to this new file.")] = None,
) -> None:
    """Show what changed between two runs, and whether by more than sampling error."""
    from gridrisk.flows.terminal import show_comparison
    from gridrisk.tasks.comparison import compare_runs
    from gridrisk.tasks.indices import write_csv

    if csv and (csv.exists() or not csv.parent.is_dir()):
        raise InputError(Problem("exists already" if csv.exists() else "its folder does not exist", str(csv)))
    found = compare_runs(a, b)
    show_comparison(found)
    if csv:
        write_csv(found.indices, csv)


@app.command()
def schedule(
    study: Study,
    cron: Annotated[str, typer.Option(metavar="EXPRESSION", help="When to run, as in '0 3 1 * *'.")],
    timezone: Annotated[str, typer.Option(metavar="ZONE", help="Of the times, as in America/Sao_Paulo.")] = "UTC",
    out: Annotated[
        str | None, typer.Option(metavar="DIR", help="Holds a dated folder per run.", show_default="results/NAME")
    ] = None,
    assignments: Assignments = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    name: Annotated[str | None, typer.Option(help="Of the deployment.", show_default="the study's")] = None,
    retries: Annotated[int, typer.Option(min=0, help="After a failure other than bad input.")] = 3,
    retry_delay: Annotated[float, typer.Option(min=0, metavar="SECONDS", help="Between tries.")] = 300,
) -> None:
    """Serve a study as a Prefect deployment, until stopped. Each run reads the files afresh."""
    from gridrisk.flows.deployments import deployment

    name, parameters = deployment(study, out, assignments or [], workers, scheduler, timezone, name)
    from gridrisk.flows.schedules import serve_study

    serve_study(name, cron, parameters | {"retries": retries, "retry_delay_s": retry_delay})


def main() -> None:
    """Exit status: 0 done, 2 bad input, 3 some parts failed and the rest was kept, 1 anything else."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a redirected Windows console cannot encode every id
    # Collecting among the libraries' objects, as they load and again at exit, costs a small study a second.
    gc.set_threshold(5_000)
    atexit.register(gc.freeze)
    logging.getLogger("asyncio").setLevel(logging.CRITICAL)  # after Ctrl-C it lists the tasks that Dask dropped
    try:
        app(prog_name="gridrisk")
    except InputError as error:
        count = len(error.problems)
        print(printable(f"{count} problems:\n{error}" if count > 1 else f"Error: {error}"), file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename and error.strerror else error
        print(printable(f"Error: {cause}\n{_RESUME}"), file=sys.stderr)
        sys.exit(1)
