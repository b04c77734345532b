import ast
import re

import pytest

from gridrisk.tasks.problems import listing
from gridrisk.tasks.text import Text, number
from support.runs import ROOT


@pytest.mark.parametrize(
    ("value", "error", "english"),
    [
        (18.01403, 0.00842, "18.014 ± 0.008"),
        (265_223.4, 124.0, "265\u202f220 ± 120"),
        (24.539549, None, "24.54"),
        (0.99999871, None, "0.99999871"),
        (1.5e-12, None, "1.5000e-12"),
        (100_000, None, "100\u202f000"),
        (0.0, 0.0, "0 ± 0"),
        (float("nan"), None, "–"),
    ],
)
def test_a_number_shows_the_digits_its_error_supports(value, error, english):
    assert number(value, error) == english
    assert number(value, error, "pt") == english.replace(".", ",")


def test_words_agree_with_their_numbers_and_lists():
    text = Text("[Feeder|Feeders] {} of {} [set|sets] [0:is|are] late", "{} em {} [conjunto|conjuntos]")
    assert text.format(listing(["A"]), 2) == Text("Feeder A of 2 sets is late", "A em 2 conjuntos")
    assert text.format(listing(["A", "[a|b]"]), 1.0) == Text(
        "Feeders A, [a|b] of 1 set are late", "A, [a|b] em 1 conjunto"
    )


def test_a_count_may_be_filled_in_later():
    text = Text("{} [tie|ties] of {} [row|rows]", "{} [chave|chaves] de {}").format("{}", 3)
    assert text.counting(1) == Text("1 tie of 3 rows", "1 chave de 3")
    assert text.counting(2) == Text("2 ties of 3 rows", "2 chaves de 3")
    later = Text("{} on [1:feeder|feeders] {}", "{} {}").format("lost", "{}")
    assert later.format(listing(["A"])).en == "lost on feeder A"


def test_every_text_with_two_forms_can_be_filled_in():
    sources = [path.read_text(encoding="utf-8") for path in (ROOT / "tasks").rglob("*.py")]
    calls = [node for source in sources if re.search(r"\w\|\w", source) for node in ast.walk(ast.parse(source))]
    texts = [
        Text(*(argument.value for argument in call.args))
        for call in calls
        if isinstance(call, ast.Call) and getattr(call.func, "id", "") == "Text"
        if all(isinstance(argument, ast.Constant) for argument in call.args) and "|" in call.args[0].value
    ]
    assert len(texts) > 100
    for text in texts:
        one, two = (text.format(*[count] * max(text.en.count("{}"), 1)) for count in (1, 2))
        assert "|" not in one.en + one.pt + two.en + two.pt and one.en.replace("1", "2") != two.en.replace("1", "2")
