"""The speed targets of the composite study. All are in CPU time, on one core."""

import statistics
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import gridrisk
from benchmarks.measure import Ratio
from gridrisk.reliability_core.composite.linear_program import LinearProgram
from gridrisk.reliability_core.estimates import Stopping
from gridrisk.tasks.blocks import Job
from gridrisk.tasks.composite.inputs import read_inputs
from gridrisk.tasks.composite.problem import Problem
from gridrisk.tasks.composite.sampling import sampling_job, sampling_model
from gridrisk.tasks.composite.sequential import years_job
from gridrisk.tasks.reading.study_files import load_study


def _problem(example: str, **changes: Any) -> Problem:
    inputs = read_inputs(load_study(example, {"variance_reduction": None} | changes))
    return Problem(inputs, inputs.scenarios[0], inputs.study.load_model[0])


def _cpu_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def _in_turns(slow: Callable[[], object], fast: Callable[[], object], repeats: int) -> tuple[float, float]:
    """The median CPU time of each, after a first turn that warms up both."""
    turns = [(_cpu_seconds(slow), _cpu_seconds(fast)) for _ in range(repeats + 1)]
    return tuple(map(statistics.median, zip(*turns[1:], strict=True)))


def sequential(scratch: Path) -> list[Ratio]:
    """Ours is a whole block: the indices of every area and bus, the list of interruptions and the statistics."""
    import gen_adequacy

    rival, generator, ratios = gen_adequacy.ieee_rts(), np.random.default_rng(1), []

    def rival_years() -> None:
        for _ in range(200):
            short = rival.load_profile - rival.generation_trace(rng=generator)
            short[short > 0].sum()

    for network, target in (("single_node", 50), ("dc", 2)):
        job, _ = years_job(_problem("rts79", network_model=network), Stopping(10**6), scratch)
        years = job.records.block_rows
        theirs, ours = _in_turns(rival_years, lambda job=job, years=years: job.summarise(job.compute(0, years), 0), 9)
        name, detail = f"RTS-79, {network}: years per second over gen_adequacy's", f"{years / ours:,.0f} a second"
        ratios.append(Ratio(name, theirs / 200 / (ours / years), target, True, detail))
    return ratios


def states(scratch: Path) -> list[Ratio]:
    """The rival only solves for the total. Ours also draws the states, splits the shedding and sums the indices."""
    ratios = []
    for name, problem in (
        ("RTS-79, hourly", _problem("rts79")),
        ("RTS-79, peak", _problem("rts79", load=None)),
        ("MRTS case 2", _problem("mrts")),
    ):
        system, (model, _) = problem.system, sampling_model(problem, "non_sequential")
        job, units = sampling_job(problem, "non_sequential", Stopping(10**6), scratch)[0], system.units
        _, drawn, levels = next(model.draws(0, 1000))
        available = units.capacity[np.arange(units.ids.size), drawn[:, : units.ids.size]]
        capacity = [np.bincount(units.bus, row, system.buses.ids.size) for row in available]
        demand, out = model.load.points.demand(model.load.point[levels]), drawn[:, units.ids.size :] > 0
        program, ratings = LinearProgram(system.buses.ids.size, system.branches), system.branches.ratings[0]
        cases, rows = list(zip(capacity, demand, [ratings] * len(out), out, strict=True)), job.records.block_rows
        plain, ours = _in_turns(
            lambda program=program, cases=cases: [program.curtailment(*case) for case in cases],
            lambda job=job, rows=rows: job.summarise(job.compute(0, rows), 0),
            9,
        )
        detail = f"{rows / ours:,.0f} against {len(cases) / plain:,.0f} a second"
        ratios.append(
            Ratio(f"{name}: DC states over a warm LP each", plain / len(cases) / (ours / rows), 200, True, detail)
        )
    return ratios


def _to_target(job: Job, step: int) -> dict[Any, Any]:
    summary = job.summarise(job.compute(0, step), 0)
    while not job.stopping.met(rows := summary["moments"].rows, job.beta(summary)):
        summary = {key: summary[key] + more for key, more in job.summarise(job.compute(rows, step), rows).items()}
    return summary


def rare_failures(scratch: Path) -> list[Ratio]:
    """From the inputs, once read, to the target. The time is the mean over several seeds."""

    def seconds(seeds: range, step: int, reduction: list[str]) -> float:
        def run(problem: Problem) -> None:
            _to_target(sampling_job(problem, "non_sequential", Stopping(10**9, 1000, 0.01), scratch)[0], step)

        keys = {"variance_reduction": reduction, "simulation.indices": "eens"}
        problems = [_problem("rts79", **keys, **{"simulation.seed": seed}) for seed in seeds]
        return statistics.mean(_cpu_seconds(lambda problem=problem: run(problem)) for problem in problems)

    both = ["control_variate", "importance_sampling"]
    seconds(range(1), 2000, both)  # warms up
    plain, fast = seconds(range(1, 3), 200_000, []), seconds(range(1, 21), 2000, both)
    detail = f"{fast:.3f} s against {plain:.2f} s"
    return [Ratio("RTS-79, hourly, DC: sooner to 1 % on EENS", plain / fast, 30, True, detail)]


def ac(scratch: Path) -> list[Ratio]:
    """Ours is a whole run, report included. The rival's time is that of 300 states, scaled to the count it needs."""
    changes = {"network_model": "ac", "load_model": "m2", "methods": "non_sequential", "loss_allowance_mw": 0}
    changes |= {"simulation.beta": 0.03, "simulation.indices": "lolf"}
    problem = _problem("mrts", **changes)
    model, _ = sampling_model(problem, "non_sequential")
    needed = _to_target(sampling_job(problem, "non_sequential", Stopping(10**9, 1000, 0.03), scratch)[0], 1000)
    lossless = problem.load_states(replace(problem.load, loss_mw=0.0))
    (_, drawn, levels), evaluate = next(model.draws(0, 300)), problem.ac_network(lossless.points)
    wholes = [evaluate.conditions(state, point) for state, point in zip(drawn, lossless.point[levels], strict=True)]
    each = _cpu_seconds(lambda: [evaluate.optimise(part) for whole in wholes for part in evaluate.islands(whole)]) / 300

    def run(seed: int) -> float:
        overrides = changes | {"simulation.seed": seed}
        return _cpu_seconds(
            lambda: gridrisk.run("mrts", scratch / str(seed), overrides=overrides, workers=1, prefect=False)
        )

    run(0)  # warms up
    ours, states = statistics.mean(map(run, range(1, 6))), needed["moments"].rows
    detail = f"{ours:.1f} s against {states:,} optimal flows of {1000 * each:.1f} ms, as timed on 300"
    return [Ratio("MRTS case 2, AC: sooner to 3 % on LOLF", each * states / ours, 50, True, detail)]


BENCHMARKS = (sequential, states, rare_failures, ac)
