from pathlib import Path

import pytest

from gridrisk.tasks import rule_sets
from gridrisk.tasks.problems import InputError
from gridrisk.tasks.reading.files import Reading
from gridrisk.tasks.reading.study_files import load_study
from gridrisk.tasks.settings import Amount, Settings

RULES = """\
title: {en: Test rule, pt: Regra de teste}
values:
  kei: {lv: 34, mv: 40}
  cap: 18
  table: limits.csv
sources:
  kei: {status: secondary, source: A digest}
  kei.mv: {status: confirmed, source: The law}
  table: {status: confirmed}
"""


class Kei(Settings):
    lv: Amount
    mv: Amount


class Values(Settings):
    kei: Kei
    cap: Amount
    table: str
    floor: Amount = 0.01


def read(rule="{preset: rules/own.yaml}", text=RULES, reading=None):
    Path("rules").mkdir(exist_ok=True)
    Path("rules/own.yaml").write_text(text)
    Path("study.yaml").write_text(f"study: any\nrule: {rule}\n")
    source = load_study("study.yaml")
    overrides = dict(source.values["rule"])
    name, keys = overrides.pop("preset"), {"name_key": ("rule", "preset"), "overrides_key": ("rule",)}
    return rule_sets.read_rule_set(Values, "test", name, source, reading or Reading(), overrides=overrides, **keys)


def test_each_value_has_its_standing_and_the_caution_names_the_doubtful_ones():
    reading = Reading()
    rules = read(reading=reading)
    assert rules.values == Values(kei=Kei(lv=34, mv=40), cap=18, table="limits.csv")
    assert [(entry.key, entry.status, entry.source.pt) for entry in rules.entries[:3]] == [
        ("kei.lv", "secondary", "A digest"),
        ("kei.mv", "confirmed", "The law"),
        ("cap", "unconfirmed", ""),
    ]
    assert "own.yaml (Test rule). Unconfirmed: cap, floor. From secondary sources only: kei.lv." in rules.caution.en
    assert "own.yaml (Regra de teste). Não confirmados: cap, floor." in rules.caution.pt
    assert rules.path("table") == Path("rules/limits.csv")
    assert list(reading.hashes) == ["rules/own.yaml"]


def test_an_override_changes_one_value_and_is_not_credited_to_the_source():
    rules = read("{preset: rules/own.yaml, kei: {mv: 41}, cap: 18.0, table: mine.csv}")
    assert rules.values.kei == Kei(lv=34, mv=41)
    assert rules.keys_with("study") == ["kei.mv", "table"]
    assert rules.path("table") == Path("mine.csv")


def test_a_shipped_set_is_found_by_name(monkeypatch):
    monkeypatch.setattr(rule_sets, "_SHIPPED", Path("shipped").absolute())
    Path("shipped/test").mkdir(parents=True)
    Path("shipped/test/law_2022.yaml").write_text(RULES)
    assert read("{preset: law_2022}").name == "law_2022"
    with pytest.raises(InputError, match=r"line 2, key rule.preset: unknown rule set 'law2022'; did you mean"):
        read("{preset: law2022}")


@pytest.mark.parametrize(
    ("rule", "text", "message"),
    [
        ("{preset: rules/own.yaml, kei: {lv: -1}}", RULES, "study.yaml, line 2, key rule.kei.lv: should be greater"),
        ("{preset: rules/own.yaml, caps: 1}", RULES, "key rule.caps: unknown key; did you mean 'cap'"),
        ("{preset: rules/own.yaml}", RULES.replace("18", "many"), "own.yaml, line 4, key values.cap"),
        ("{preset: rules/own.yaml}", RULES.replace("kei.mv", "kei.hv"), "line 8, key sources.kei.hv: names no value"),
        ("{preset: rules/own.yaml}", "", "own.yaml: should hold keys and values"),
        ("{preset: rules/other.yaml}", RULES, "other.yaml: no such file"),
    ],
)
def test_problems_name_the_file_and_line_that_caused_them(rule, text, message):
    with pytest.raises(InputError) as error:
        read(rule, text)
    assert message in str(error.value)
