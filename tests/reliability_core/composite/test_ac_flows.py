import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pytest
from scipy.optimize import brentq

from gridrisk.reliability_core.composite import optimal_flow
from gridrisk.reliability_core.composite.circuit import admittance, breach, two_ports
from gridrisk.reliability_core.composite.load import Points
from gridrisk.reliability_core.composite.power_flow import power_flow
from support.composite import ac_line, problem_of

LEVELS = np.array([[1.0], [0.8], [0.45]])
CABLE, RADIAL = 41, 42  # the components that are branches 6-10 and 7-8


@cache
def network(example, remedies=True):
    keys = {"switch_shunts": remedies, "move_taps": remedies}
    return problem_of(
        example, network_model="ac", methods="non_sequential", load=None, load_model="hourly", ac=keys
    ).ac_network


def evaluator(ac, levels=LEVELS):
    return ac(Points(levels, ac.system.buses.peak_mw[None], np.zeros((len(levels), 0))))


def out(*components):
    return np.isin(np.arange(70), components).astype(np.uint8)


def by_pandapower(circuit, island, generation, voltage, tap, shunt, demand, limited):
    """The solved net of an island, whose reference takes up the slack without reactive limits."""
    import pandapower
    from pandapower.converter.pypower import from_ppc

    buses, served = np.flatnonzero(island.live), island.ratings > 0
    least, most = 100 * island.reactive_range if limited else 1e4 * np.array([[-1], [1]]) * np.ones(voltage.size)
    machines = [bus for bus in buses if np.ptp(island.reactive_range[:, bus])]
    kind = dict.fromkeys(machines, 2) | {island.references[0]: 3}
    case = {
        "baseMVA": 100.0,
        "bus": np.array(
            [
                [
                    b,
                    kind.get(b, 1),
                    100 * demand[b].real,
                    100 * demand[b].imag,
                    0,
                    100 * shunt[b],
                    1,
                    1,
                    0,
                    230,
                    1,
                    2,
                    0,
                ]
                for b in buses
            ]
        ),
        "gen": np.array([[b, 100 * generation[b], 0, most[b], least[b], voltage[b], 100, 1, 1e4, 0] for b in machines]),
        "branch": np.column_stack(
            [
                circuit.ends,
                circuit.resistance,
                circuit.reactance,
                circuit.charging,
                np.full((38, 3), 100),
                np.where(tap == 1, 0, tap),
                np.tile([0, 1, -360, 360], (38, 1)),
            ]
        )[served],
    }
    with warnings.catch_warnings(action="ignore"):
        net = from_ppc(case)
        pandapower.runpp(net, enforce_q_lims=limited, trafo_model="pi", tolerance_mva=1e-9, numba=False, init="flat")
    return net


@pytest.mark.parametrize(
    ("outages", "at_limits"),
    [((), True), ((21, 8), False), ((CABLE,), False), ((38, 54, 2, 3), True), ((RADIAL, 31), True)],
)
def test_power_flows_agree_with_pandapower(outages, at_limits):
    ac = network("rts79", remedies=False)
    circuit, evaluate = ac.circuit, evaluator(ac)
    light = CABLE in outages  # at the peak, bus 6 would collapse under its reactor
    island = evaluate.islands(evaluate.conditions(out(*outages), 2 * light))[0]
    live, tap, shunt = np.flatnonzero(island.live), circuit.tap_range[0], circuit.shunt_range[0]
    island, slack = island._replace(references=[12]), live == 12
    generation, voltage = (
        island.capacity * island.demand.real.sum() / island.capacity.sum(),
        np.linspace(1.03, 1.05, 24),
    )
    limits = np.where(slack, [[-np.inf], [np.inf]], island.reactive_range[:, live])
    matrix = admittance(circuit, two_ports(circuit, tap, island.ratings > 0), shunt)[np.ix_(live, live)]
    given = (
        island.demand[live],
        generation[live],
        slack * 1.0,
        limits,
        voltage[live],
        np.zeros(live.size),
        slack.argmax(),
    )
    flow = power_flow(matrix, *given)
    net = by_pandapower(circuit, island, generation, voltage, tap, shunt, island.demand, limited=True)
    np.testing.assert_allclose(flow.voltage, net.res_bus.vm_pu, atol=1e-6, rtol=0)
    np.testing.assert_allclose(flow.angle, np.radians(net.res_bus.va_degree), atol=1e-6, rtol=0)
    assert flow.slack + generation[12] == pytest.approx(net.res_ext_grid.p_mw.item() / 100, abs=1e-6)
    assert not at_limits or ((flow.reactive == limits).any(axis=0) & (limits[0] < limits[1])).any()
    assert power_flow(matrix, 9 * given[0], *given[1:]) is None


@pytest.mark.parametrize("outages", [(21, 22), (CABLE,), (38, 45, 46, 2, 3), (RADIAL, 21, 31)])
def test_an_optimal_flow_is_an_operating_point_that_pandapower_confirms(outages):
    ac = network("mrts")
    circuit, evaluate = ac.circuit, evaluator(ac)
    island = evaluate.islands(evaluate.conditions(out(*outages), 0))[0]
    point, live = evaluate.optimise(island), island.live
    served = island.demand * (1 - point.shed / np.where(island.demand.real > 0, island.demand.real, 1))
    net = by_pandapower(circuit, island, point.active, point.voltage, point.tap, point.shunt, served, limited=False)
    assert point.shed.sum() > 0.1
    np.testing.assert_allclose(point.voltage[live], net.res_bus.vm_pu, atol=1e-6, rtol=0)
    assert (net.res_bus.vm_pu - 1).abs().max() < 0.05 + 1e-6
    assert net.res_ext_grid.p_mw.item() / 100 < island.capacity[island.references[0]] + 1e-6
    reactive, (least, most) = net.res_gen.q_mvar / 100, island.reactive_range[:, net.gen.bus]
    assert ((least - 1e-6 < reactive) & (reactive < most + 1e-6)).all()
    lines = (island.ratings > 0) & (point.tap == 1)
    for end in ("from", "to"):
        assert (
            np.hypot(net.res_line[f"p_{end}_mw"], net.res_line[f"q_{end}_mvar"]) < 100 * island.ratings[lines] + 1e-4
        ).all()
    for name in ("angle", "voltage", "active", "reactive", "shed", "shunt", "tap"):
        nudged = getattr(point, name) + 1e-4 * (np.arange(getattr(point, name).size) == 2)
        assert breach(circuit, island, point._replace(**{name: nudged})) > 1e-5
    assert breach(circuit, island._replace(ratings=island.ratings / 5), point) > 0.1


def test_the_outage_of_the_cable_has_an_answer_only_with_remedies():
    with_them, without = (evaluator(network("mrts", remedies)) for remedies in (True, False))
    states, pairs = out(CABLE)[None], (np.zeros(3, int), np.arange(3))
    found = with_them(states, *pairs)
    assert found.failed.tolist() == [0, 1] and not found.unsolved.any()
    assert (found.shed.argmax(axis=1) == 5).all() and found.shed.sum(axis=1).max() < 149.6
    found = without(states, *pairs)
    assert found.unsolved.tolist() == [True] * 3 and without.effort["unsolved"] == 3
    np.testing.assert_allclose(found.shed.sum(axis=1), 3135 * LEVELS[:, 0])


def test_an_answer_that_fails_the_check_is_no_success(monkeypatch):
    evaluate = evaluator(network("mrts"))
    monkeypatch.setattr(optimal_flow, "breach", lambda *_: 1e-3)
    assert evaluate.solve(out(21, 22), 0).unsolved


def test_the_power_flow_and_the_order_of_states_change_no_answer():
    ac, rng = network("mrts"), np.random.default_rng(1)
    states, at = (rng.random((40, 70)) < 0.05).astype(np.uint8), rng.integers(3, size=40)

    def totals(order, screened=True):
        evaluate = evaluator(ac)
        if not screened:
            evaluate._screen = lambda *_: None
        shed = {k: evaluate.solve(states[k], at[k]).shed.sum() for k in order}
        return np.array([shed[k] for k in range(40)]), evaluate.effort["optimal_flows"]

    (screened, few), (plain, many) = totals(range(40)), totals(range(39, -1, -1), screened=False)
    np.testing.assert_allclose(screened, plain, atol=0.02)
    assert 0 < np.count_nonzero(plain) <= few < 0.7 * many and ((screened > 0) == (plain > 0)).all()
    with ThreadPoolExecutor(2) as threads:
        assert all((shed == screened).all() for shed, _ in threads.map(totals, [range(40)] * 2))


def received(r, x, sending, receiving):
    """The MW at 0.25 Mvar each that a line delivers between two voltages."""
    return brentq(lambda mw: abs(receiving + (r + 1j * x) * mw * (1 - 0.25j) / 100 / receiving) - sending, 0, 1000)


@pytest.mark.parametrize("cause", ["losses", "voltage", "overload"])
def test_one_line_sheds_what_its_equations_say_and_for_that_cause(cause):
    r, x, rating = {"losses": (0.02, 0.05, 200), "voltage": (0, 0.45, 200), "overload": (0, 0.01, 60.5)}[cause]
    if cause == "losses":  # one unit's 50 MW, sent at the highest voltage
        voltage = brentq(lambda v: (p := received(r, x, 1.05, v) / 100) + r * 1.0625 * (p / v) ** 2 - 0.5, 1, 1.049)
        served = received(r, x, 1.05, voltage)
    elif cause == "overload":
        served = (
            60.5
            / 1.05
            * brentq(lambda v: abs(v + 0.01j * 0.605 / 1.05 * np.exp(-1j * np.arctan(0.25))) - 1.05, 1, 1.05)
        )
        served /= np.hypot(1, 0.25)
    else:
        served = received(r, x, 1.05, 0.95)
    evaluate = evaluator(problem_of(ac_line(r, x, rating)).ac_network, np.ones((1, 1)))
    causes = evaluate.causes(np.array([cause == "losses", 0, 0], np.uint8), 0)
    first = ["losses", "voltage", "overload"].index(cause)
    np.testing.assert_allclose(causes, (60 - served) * (np.arange(4) >= first), atol=2e-3)
    assert served < 59


@pytest.mark.parametrize(("own_unit", "shed_mw"), [(True, 60 - 10 - 30), (False, 60)])
def test_a_link_feeds_only_a_part_that_can_hold_its_voltage(own_unit, shed_mw):
    units = (
        "unit_id,bus_id,capacity_mw,q_min_mvar,q_max_mvar,mttf_h,mttr_h\n1,plant,90,-9,9,90,10\n2,city,10,0,20,90,10\n"
    )
    link = "branch_id,from_bus,to_bus,kind,r_pu,x_pu,rating_normal_mva,mttf_h,mttr_h\n1,plant,city,dc_link,,,30,90,10\n"
    evaluate = evaluator(
        problem_of(ac_line(tables={"generators": units, "branches": link})).ac_network, np.ones((1, 1))
    )
    assert evaluate.solve(np.array([0, not own_unit, 0], np.uint8), 0).shed.sum() == pytest.approx(shed_mw, abs=1e-3)
