"""The placement optimiser: how often it finds the optimum, and what it costs in analytical evaluations."""

import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

import gridrisk
from benchmarks.distribution import synthetic_feeder
from benchmarks.measure import Ratio, one_core, paired
from gridrisk.reliability_core.distribution.analytical import expected_indices, list_outages
from gridrisk.reliability_core.distribution.faults import analyse_faults
from gridrisk.reliability_core.distribution.network import Kind, Network, Operation

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from support.networks import write_network
from support.planning import exhaustive_optimum, plain_greedy, random_feeders, rules_of, run_search, saidi_search

CASES = 20


def _field_feeder(size: int) -> Network:
    """The deep random feeder, with one switch or tie in ten under remote control."""
    network = synthetic_feeder(size)
    e = network.elements
    hours = np.where(np.arange(size) % 10 == 0, 0.1, 1.0)
    return replace(network, elements=replace(e, switching_h=np.where(e.kind == Kind.FUSE, np.inf, hours)))


def _evaluate(network: Network, switching: str = "device") -> None:
    expected_indices(list_outages(analyse_faults(network, Operation(switching=switching))))


def optimum(_: Path) -> list[Ratio]:
    """Two feeders of six lines, every kind of work, and up to five of them. Greedy also meets five far larger cases."""
    found, plans, against_greedy = 0, 0, []
    for seed in range(CASES + 5):
        small = seed < CASES
        design, ties = random_feeders(1000 + seed, lines=6 if small else 250)
        search = saidi_search(design, rules_of(design), 60 + 4 * seed, ties=ties, max_works=5 if small else 10)[1]
        best = search.fitness(run_search(search).best)[0].cost
        against_greedy.append(best / plain_greedy(search))
        if small:
            least, count = exhaustive_optimum(search)
            found, plans = found + (best <= least * (1 + 1e-9)), plans + count
    better, worse = (np.count_nonzero(sign * (np.array(against_greedy) - 1) > 1e-9) for sign in (-1, 1))
    return [
        Ratio(f"Exhaustive optima found, of {CASES}", found, 19, True, f"{plans // CASES:,} plans a case"),
        Ratio(f"Cases worse than greedy, of {CASES + 5}", worse, 0, detail=f"better in {better}"),
    ]


def placing(folder: Path) -> list[Ratio]:
    """The CPU time of a whole run, from reading to the report, with the default catalogue."""
    network = _field_feeder(5000)
    write_network(network, folder / "network")
    study = {"study": "planning", "network": str(folder / "network"), "switching": "device"}
    study |= {"optimise": {"max_works": 10, "max_in_series": 1000}}

    def search_s(name: str, study: dict[str, object], works: int) -> float:
        start = time.process_time()
        results = gridrisk.run(study, out=folder / name, workers=1, prefect=False)
        assert results.indices.query("scope == 'work'").id.nunique() == works
        return time.process_time() - start

    def evaluation_s(switching: str) -> float:
        start = time.process_time()
        for _ in range(300):
            _evaluate(network, switching)
        return (time.process_time() - start) / 300

    with one_core():
        search_s("warm", study | {"budget": 1}, 0), evaluation_s("device"), evaluation_s("failed_element")
        spent, staged, plain = search_s("timed", study, 10), evaluation_s("device"), evaluation_s("failed_element")
    detail = f"{spent:.1f} s; {spent / staged:,.0f} of the dearer evaluations with device times"
    return [Ratio("Ten devices on 5,000 elements, in evaluations", spent / plain, 20_000, detail=detail)]


def restoration(_: Path) -> list[Ratio]:
    small, large = _field_feeder(10_000), _field_feeder(100_000)
    growth, base = paired(lambda: _evaluate(large), lambda: _evaluate(small), 15)
    ratio, _plain = paired(lambda: _evaluate(small), lambda: _evaluate(small, "failed_element"), 51)
    return [
        Ratio("Device times, 100,000 over 10,000 elements", growth, 15, detail=f"{1e3 * base * growth:.0f} ms"),
        Ratio("Device times over the failed element's", ratio, 3, detail=f"{1e3 * base:.1f} ms at 10,000"),
    ]


BENCHMARKS = (optimum, placing, restoration)
