"""Three units whose replacements can fail at once: the table misses most deficits of two."""

from pathlib import Path

import pytest

import gridrisk


@pytest.fixture
def study():
    Path("lives.csv").write_text("life_id,lower_days,upper_days,probability\nu,0,14600,1\n")
    rows = "".join(f"{position},20,u,u\n" for position in "abc")
    Path("positions.csv").write_text("position,load_mw,current_life_id,replacement_life_id\n" + rows)
    return {
        "study": "spares",
        "positions": "positions.csv",
        "life_histograms": "lives.csv",
        "lead_time": {"law": "uniform", "min_months": 11, "max_months": 13},
        "first_year": 2026,
        "last_year": 2030,
        "unit_price": 1_700_000,
        "discount_rate": 0.12,
        "amortisation_months": 420,
        "energy_price": 200,
        "interruption_cost": 22_000,
        "simulation": {"horizons": 400_000},
    }


def test_the_optimiser_does_not_trust_the_table(study):
    results = gridrisk.run(study | {"optimise": {}, "plans": [[2, 1]]})
    assert "analytical" not in set(results.indices.method) and "es" in set(results.indices.method)
    assert results.indices.query("index == 'rank' and value == 1").case.tolist() == ["2 1 0 0 0"]
    assert not any("clearly cheaper" in warning for warning in results.warnings)


def test_the_table_is_flagged_if_asked_for(study):
    warnings = " ".join(gridrisk.run(study | {"plans": [[2]], "methods": ["analytical", "monte_carlo"]}).warnings)
    assert "understates deficits" in warnings and "differ by over 10 % for 2" in warnings


def test_a_cheaper_plan_outside_the_bounds_is_pointed_out(study):
    results = gridrisk.run(study | {"optimise": {"max_total": 1}, "plans": [[2, 1]]})
    assert any("2 1 0 0 0 clearly cheaper" in warning for warning in results.warnings)


def test_the_table_is_not_said_to_overstate_where_it_understates(study):
    keys = {"plans": [[2]], "methods": ["analytical", "monte_carlo"], "automatic_replenishment": False}
    results = gridrisk.run(study | keys | {"simulation": {"horizons": 50_000}})
    hours = results.indices.query("scope == 'system' and index == 'unavailability'").set_index("method")
    assert hours.value.analytical < hours.value.monte_carlo - 4 * hours.std_error.monte_carlo
    assert any("may overstate or understate" in warning for warning in results.warnings)
