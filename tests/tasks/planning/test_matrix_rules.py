"""The rules of the matrix written out cell by cell, and its invariants, on random feeders."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridrisk.reliability_core.planning.assessment import CELLS, logical_matrix, zone_table
from support.planning import read, write_sections

# Clears faults, rate, restore, isolation and transfer times.
TYPES = {
    "breaker": (True, 0.5, 2.0, None, None),
    "switch": (False, 0.25, 4.0, 0.5, 1.0),
    "switch_remote": (False, 0.25, 0.7, 0.04, 0.1),
    "recloser": (True, 0.2, 2.5, None, 0.3),
    "fuse": (True, 0.4, 3.0, None, None),
}
seeds, few = st.integers(0, 10**6), settings(max_examples=15)


def feeder(seed):
    """Sections as (parent, device type, km), and ties as (section, type)."""
    rng, kinds = np.random.default_rng(seed), ["", "", "switch", "switch", "switch_remote", "recloser", "fuse"]
    sections = [(None, "breaker", 1.0)]
    sections += [(max(k - rng.geometric(0.5), 0), rng.choice(kinds), rng.integers(0, 5) / 2) for k in range(1, 12)]
    return sections, [(rng.integers(12), rng.choice(["switch", "switch_remote"])) for _ in range(rng.integers(3))]


def case(sections, ties, scale=1, **keys):
    def said(*values):
        return ",".join("" if value is None else str(value) for value in values) + "\n"

    types = (
        "device_type,protective,can_isolate,failure_rate_per_km_year,restore_time_h,isolation_time_h,transfer_time_h\n"
    )
    types += "".join(
        said(name, clears, name != "fuse", scale * rate, *times) for name, (clears, rate, *times) in TYPES.items()
    )
    rows = "section_id,parent_section_id,head_device_id,head_device_type,length_km\n"
    rows += "".join(said(k, parent, kind and f"D{k}", kind, km) for k, (parent, kind, km) in enumerate(sections))
    points = "load_point_id,section_id,customers\n" + "".join(said(f"P{k}", k, k + 1) for k in range(12))
    tied = "tie_id,section_id,device_type\n" + "".join(said(f"T{k}", *tie) for k, tie in enumerate(ties))
    return read(write_sections(rows, points, tied, types, **keys)).modelled.alternatives.cases["base"]


def cell(sections, ties, point, zone, upstream):
    """What the load on one section meets after a fault in one zone: the kind of cell and its hours."""

    def devices_above(k):
        return [] if k is None else [k] * bool(sections[k][1]) + devices_above(sections[k][0])

    def kind(k):
        return TYPES[sections[k][1]]

    def transfers(candidates):
        return [
            max(kind(d)[4], TYPES[tie][4])
            for d in candidates
            if kind(d)[4]
            for at, tie in ties
            if d in devices_above(at)
        ]

    mine, faulted, repair_h = devices_above(point), devices_above(zone), kind(zone)[2]
    tripped = next(k for k in faulted if kind(k)[0])
    if tripped not in mine:
        return None, 0
    apart = [d for d in mine if d not in faulted]
    if zone in mine:
        name, times = "transfer", transfers(apart)
    else:  # a branch to one side may also be fed by its own tie, if that is quicker
        name, times = "isolate", ([kind(d)[3] for d in faulted if d not in mine] + transfers(apart)) * upstream
    hours = min(times, default=math.inf)
    return ("restore", repair_h) if hours >= repair_h else (name, hours) if hours >= 0.05 else (None, 0)


@settings(max_examples=60)
@given(seeds, st.booleans())
def test_every_cell_follows_the_rules(seed, upstream):
    sections, ties = feeder(seed)
    own = case(sections, ties, upstream_restoration=upstream)
    zones = zone_table(own.design, own.rules)
    matrix = logical_matrix(own.design, own.rules, zones.device, np.arange(12))
    assert zones.length_km.sum() == pytest.approx(sum(km for *_, km in sections))
    for j, name in enumerate(own.design.elements.ids[zones.device]):
        zone = int(name[1:])
        rate = TYPES[sections[zone][1]][1] * zones.length_km[j]
        for i in range(12):
            kind, hours = cell(sections, ties, i, zone, upstream)
            assert [*CELLS, None][matrix.cell[i, j]] == kind
            assert [matrix.fic[i, j], matrix.dic[i, j]] == pytest.approx([rate * bool(kind), rate * hours])
    assert matrix.dic.sum(axis=1) == pytest.approx(own.assessment.dic)
    assert matrix.fic.sum(axis=1) == pytest.approx(own.assessment.fic)


@few
@given(seeds)
def test_indices_are_linear_in_the_rates(seed):
    once, thrice = (case(*feeder(seed), scale).assessment for scale in (1, 3))
    assert np.append(thrice.fic, thrice.dic) == pytest.approx(3 * np.append(once.fic, once.dic))


@few
@given(seeds, st.integers(0, 11))
def test_splitting_a_section_changes_nothing(seed, at):
    sections, ties = feeder(seed)
    parent, kind, km = sections[at]
    split = [*sections[:at], (12, "", 0.75 * km), *sections[at + 1 :], (parent, kind, 0.25 * km)]
    whole, parts = case(sections, ties).assessment, case(split, ties).assessment
    assert np.append(parts.fic, parts.dic) == pytest.approx(np.append(whole.fic, whole.dic))


@few
@given(seeds, st.integers(0, 11))
def test_a_tie_never_raises_dic_and_leaves_fic_alone(seed, at):
    sections, ties = feeder(seed)
    before, after = case(sections, ties).assessment, case(sections, [*ties, (at, "switch")]).assessment
    assert (after.dic <= before.dic + 1e-12).all()
    assert after.fic == pytest.approx(before.fic)


@few
@given(seeds, st.integers(0, 11))
def test_a_tie_with_no_isolating_device_before_it_has_no_effect(seed, at):
    sections = [(parent, "fuse" if kind and k else kind, km) for k, (parent, kind, km) in enumerate(feeder(seed)[0])]
    assert case(sections, [(at, "switch")]).assessment.dic == pytest.approx(case(sections, []).assessment.dic)
