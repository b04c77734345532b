from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import create_model

from gridrisk import InputError
from gridrisk.tasks.distribution.study import DistributionStudy
from gridrisk.tasks.reading.study_files import load_study, parse_overrides
from gridrisk.tasks.settings import Number

START = "study: distribution\nnetwork: net\n"


def read(text, *assignments, encoding="utf-8"):
    Path("s.yaml").write_bytes(text.encode(encoding))
    return load_study("s.yaml", parse_overrides(assignments)).validate(DistributionStudy)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_values_mean_what_they_look_like(encoding):
    text = START + "title: São João\nties:\u00a0None\nmin_duration_h: 0,05\nmethods: analytical\nmeshed: no\n"
    text += "simulation: {years: 1e5, seed: 1_000}\n"
    text += "rate_multipliers: {factor: 1.250, element_id: [007, 1.10, NO, 1:30, 8]}\n"
    study = read(text.replace("\n", "\r\n"), encoding=encoding)
    assert (study.title.text.pt, study.ties, study.min_duration_h, study.meshed) == (
        "São João",
        "none",
        0.05,
        None,
    )
    assert (study.methods, study.simulation.years, study.simulation.seed) == (("analytical",), 100_000, 1000)
    (multiplier,) = study.rate_multipliers
    assert (multiplier.factor, multiplier.element_id) == (1.25, ("007", "1.10", "NO", "1:30", "8"))


def test_set_takes_dotted_keys_list_places_and_yaml_values():
    text = (
        START
        + "laws: {repair: &law {law: gamma, cv: 2}, switching: *law}\nrisk: {cemi: [1, 2]}\nsimulation: {years: 50}"
    )
    study = read(
        text,
        "laws.repair.cv=0.5",
        "risk.cemi.1=9",
        "simulation.years=null",
        "simulation.beta=0.1",
        "meshed.order=3",
    )
    assert (study.laws.repair.cv, study.laws.switching.cv, study.risk.cemi) == (0.5, 2, (1, 9))
    assert (study.simulation.stopping.beta, study.meshed.order) == (0.1, 3)


def test_setting_one_stopping_rule_replaces_the_files_other():
    assert read(START + "simulation: {years: 50, seed: 3}", "simulation.beta=0.1").simulation.stopping.beta == 0.1
    simulation = read(START + "simulation: {beta: 0.1, max_years: 99, seed: 3}", "simulation.years=7").simulation
    assert (simulation.stopping.most, simulation.beta, simulation.seed) == (7, None, 3)


def test_a_mapping_is_not_changed_by_overrides():
    study = {"simulation": {"seed": 1}}
    assert load_study(study, {"simulation.seed": 2}).values == {"simulation": {"seed": 2}}
    assert study == {"simulation": {"seed": 1}}


LAUGHS = "a0: &a0 [x]\n" + "".join(f"a{k}: &a{k} [{', '.join([f'*a{k - 1}'] * 9)}]\n" for k in range(1, 12))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("restauration: race", "s.yaml, line 3, key restauration: unknown key; did you mean 'restoration'?"),
        ("simulation:\n  yeras: 5", "line 4, key simulation.yeras: unknown key; did you mean 'years'?"),
        ("rate_multipliers:\n- {factor: 2, fedeer: a}", "did you mean 'feeder'?"),
        ("ties: some", "key ties: should be 'network', 'ideal' or 'none', not 'some'"),
        ("simulation: {years: 100.000}", "ambiguous"),
        ("simulation: {beta: 0,01}", "a comma starts a new key"),
        ("risk: {duration_h: [1,5, 2,5]}", "line 3, key risk.duration_h: inside [ ], 1,5 is two values"),
        ("seed: 5", "did you mean 'simulation.seed'?"),
        ("system: x", "did you mean 'network'?"),
        ("variants: {ties: [none]}", "use sweep or scenarios"),
        ("simulation: {beta: 5}", "for 5 %, write 0.05"),
        ("simulation: {beta: 5%}", "write a share as 0.12"),
        ("meshed: sim", "known here: order, loop_faults"),
        ("contracts: {name: a, rule: compensation, area: rural}", "did you mean 'non_urban'?"),
        ("meshed:true\nties: none", "line 3: not valid YAML: write key: value"),
        ("simulation: {years: true}", "should be a number"),
        ("simulation: {years: 10, beta: 0.1}", "years or beta, not both"),
        ("simulation: {beta: 0.1, min_years: 9, max_years: 5}", "above max_years"),
        ("min_duration_h: .nan", "is not a number"),
        ("laws: {repair: weibull}", "needs a cv"),
        ("laws: {repair: {law: lognormal, shape: 2}}", "has no shape"),
        ("duration_chains: {name: a, entry: [1], generator: [[0]]}", "never restored"),
        ("network: other", "line 3, key network: given twice, first on line 2"),
        ("simulation:\n\tyears: 5", "line 4: not valid YAML: a tab"),
        ('title: "C:\\Users"', "Windows paths"),
        ("title: !!python/object/apply:os.getcwd []", "tags"),
        ("title: " + "[" * 50_000, "more than 32 levels of nesting"),
        ("title: &loop [*loop]", "aliases expand"),
        (LAUGHS, "aliases expand"),
        ("a: &a 1\nb: [" + "*a, " * 1001 + "]", "more than 1,000 aliases"),
        ("#" * 1_000_001, "limit is 1 MB"),
    ],
    ids=lambda value: value[:30],
)
def test_a_fault_is_named_with_its_place(text, message):
    with pytest.raises(InputError) as refusal:
        read(START + text)
    assert message in str(refusal.value)


@pytest.mark.parametrize("written", ["[1,2,3,4]", "[1, 2, 3, 4]", "[1,2,3, 4]"])
def test_a_list_may_have_its_commas_tight(written):
    assert read(START + f"risk: {{cemi: {written}}}").risk.cemi == (1, 2, 3, 4)


def test_a_language_may_name_its_country():
    assert read(START + "language: pt-BR").language == "pt"


def test_a_fault_in_set_is_not_blamed_on_the_file():
    with pytest.raises(InputError, match=r"with --set, key simulation\.yeers: unknown key"):
        read(START, "simulation.yeers=5")


keys = st.sampled_from([*DistributionStudy.model_fields, "law", "cv", "years", "file", "order", "<<", "en"])
fragments = st.sampled_from(
    [": ", ", ", "{", "}", "[", "]", "\n", "\n  ", "- ", "1", "-1", "true", "&a ", "*a", "null"]
)


@given(st.lists(keys | fragments | st.text(max_size=2), max_size=12))
def test_any_text_gives_a_study_or_an_input_error(pieces):
    try:
        assert read(START + "".join(pieces)).study == "distribution"
    except InputError as error:
        assert all(problem.file == "s.yaml" for problem in error.problems)


@pytest.mark.parametrize(
    ("key", "written"), [("period_h", "8.760"), ("spare_capacity_kw", "1.255"), ("storage_cost_per_year", "12.345")]
)
def test_a_key_that_runs_to_thousands_takes_no_doubtful_number(key, written):
    with pytest.raises(ValueError, match="ambiguous"):
        create_model("Keys", **{key: (Number, ...)})(**{key: written})
