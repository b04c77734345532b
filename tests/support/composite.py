"""Composite studies worked out in the test's own thread, without a cluster or a store."""

from pathlib import Path

import numpy as np
import pandas as pd

from gridrisk.reliability_core.estimates import Estimate, Stopping
from gridrisk.tasks.composite.exact import by_convolution
from gridrisk.tasks.composite.findings import by_measure, independent_sum
from gridrisk.tasks.composite.inputs import read_inputs
from gridrisk.tasks.composite.problem import Problem
from gridrisk.tasks.composite.sampling import sampling_job
from gridrisk.tasks.composite.scores import scored
from gridrisk.tasks.composite.sequential import years_job
from gridrisk.tasks.examples import example_study
from gridrisk.tasks.reading.study_files import load_study
from support.runs import ROOT

HOURLY = {"factors": str(example_study("rts79").parent / "load")}
MRTS_LOADS = {
    1: None,
    2: {"file": "load_curves.csv", "column": "week51_pu"},
    4: {"file": "load_curves.csv", "column": "week25_pu"},
    5: {"file": "load_curves.csv", "areas": {1: "week51_pu", 2: "annual_pu"}},
}
TWO_BUSES = {
    "buses": "bus_id,area,peak_load_mw\nplant,north,0\ncity,south,60\n",
    "generators": "unit_id,bus_id,capacity_mw,mttf_h,mttr_h\nG1,plant,50,900,100\nG2,plant,50,900,100\n",
    "branches": "branch_id,from_bus,to_bus,x_pu,rating_normal_mva,failure_rate_per_yr,mttr_h\n"
    "L1,plant,city,0.1,80,8.76,10\n",
}


def expected(name):
    return pd.read_csv(ROOT / f"tests/data/composite/{name}.csv")


def two_buses(tables=None, **keys):
    """A study of a plant and a city, written to the current folder. `tables` adds or replaces files."""
    Path("system").mkdir(exist_ok=True)
    for name, text in (TWO_BUSES | (tables or {})).items():
        Path("system", f"{name}.csv").write_text(text, encoding="utf-8")
    return {"study": "composite", "system": "system", **keys}


def ac_line(r=0.02, x=0.4, rating=80, tables=None, **keys):
    """The same with AC data. At the peak, the line as it is by default cannot hold the city's voltage."""
    own = {
        "buses": "bus_id,peak_load_mw,peak_load_mvar,v_min_pu,v_max_pu\nplant,0,,0.95,1.05\ncity,60,15,0.95,1.05\n",
        "generators": "unit_id,bus_id,capacity_mw,q_min_mvar,q_max_mvar,mttf_h,mttr_h\n"
        "G1,plant,50,-20,40,900,100\nG2,plant,50,-20,40,900,100\n",
        "branches": "branch_id,from_bus,to_bus,r_pu,x_pu,rating_normal_mva,failure_rate_per_yr,mttr_h\n"
        f"L1,plant,city,{r},{x},{rating},8.76,10\n",
    }
    return two_buses(own | (tables or {}), network_model="ac", **keys)


def problem_of(study, **changes):
    inputs = read_inputs(load_study(study, changes))
    return Problem(inputs, inputs.scenarios[0], inputs.study.load_model[0])


def mrts(case, **changes):
    return problem_of("mrts", **{"load": MRTS_LOADS[case], "load_model": "hourly"} | changes)


def solve(problem, method, count=0):
    """A method's indices. Index the result by a glossary entry for the system's, or use its `scopes`."""
    if method == "convolution":
        return scored(by_convolution(problem), problem.study)
    if method == "sequential":
        job, known = years_job(problem, Stopping(count), Path())[0], []
    else:
        job, *known = sampling_job(problem, method, Stopping(count), Path())
    summary = job.summarise(job.compute(0, count), 0)
    values = by_measure(problem.columns, independent_sum([summary["moments"].estimate, *known]))
    return scored(problem.found(method, values, None, summary["effort"]), problem.study)


def assert_near(found: Estimate, value, error=0.0, slack=0.0):
    """Within four standard errors, the two sides' combined."""
    limit = 4 * np.hypot(np.nan_to_num(found.std_error), error) + slack
    assert (np.abs(found.value - value) <= limit + 1e-9 * np.abs(value) + 1e-12).all(), (found, value)
