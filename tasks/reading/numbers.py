"""Numbers written with a decimal point or a decimal comma, and when the two cannot be told apart."""

import re
from collections.abc import Iterable
from functools import lru_cache

from gridrisk.tasks.problems import quoted

_EXPONENT = r"(?:[eE][+-]?[0-9]+)?"
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?P<group>[{other} '’])[0-9]{{3}}(?:(?P=group)[0-9]{{3}})*)"
        rf"(?:[{mark}][0-9]*)?|[{mark}][0-9]+){_EXPONENT}"
    )
    for mark, other in ((".", ","), (",", "."))
}
_GROUPED = "grouped"  # stands among the decimal marks if some number has shown the other mark as its thousands
# Set to decimal commas, a spreadsheet opens 27.39726 as 2.739.726, but leaves 0.5 as text.
LOST_MARK = "a spreadsheet may have dropped its decimal mark. Check it, and write all numbers in one way"
_TIDY = str.maketrans({"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " "})


@lru_cache(maxsize=65536)
def readings(text: str) -> dict[str, float]:
    """What `text` is worth under each decimal mark that can read it."""
    text = re.sub(r"^([+-]?)R\$ *", r"\1", text.translate(_TIDY))  # as a cell formatted as money is saved
    if scientific := re.fullmatch(r"[+-]?[0-9]([.,])[0-9]+[eE][+-]?[0-9]+", text):  # which never groups thousands
        return {scientific[1]: float(text.replace(",", "."))}
    return {
        mark: float(re.sub(f"[^0-9eE+\\-{mark}]", "", text).replace(",", "."))
        for mark, form in _FORMS.items()
        if form.fullmatch(text)
    }


def marks_shown(texts: Iterable[str]) -> set[str]:
    """The decimal marks that some of the texts can only be read with, and whether they group thousands."""
    shown: set[str] = set()
    for text in texts:
        if len(found := readings(text)) == 1:
            shown.update(found)
            if ("," if "." in found else ".") in text:
                shown.add(_GROUPED)
    return shown


def is_ambiguous(text: str) -> bool:
    return len(set(readings(text).values())) > 1


def marks_for(column: set[str], file: set[str]) -> set[str]:
    """The marks that a column is read by: its own, or else the file's. Two in one file cast doubt on all of it."""
    return column | (file - {_GROUPED}) if column else file


def read_number(text: str, marks: set[str], *, whole: bool = False) -> float:
    """Read `text`, where other numbers have shown the decimal `marks`.

    A text such as 1,234 reads two ways. It is a decimal where its mark is the only one in use. It is
    thousands only in a count or beside a number such as 1,234,567, since a stray decimal comma among
    decimal points looks just the same.
    """
    found = readings(text)
    if not found:
        finite = text.lower().lstrip("+-") not in ("nan", "inf", "infinity", "∞")
        hint = "; write a share as 0.12, and a value in percent without the sign" * text.endswith("%")
        raise ValueError(f"{quoted(text)} is not a {'number' if finite else 'finite number'}{hint}")
    mark, other = (",", ".") if "," in text else (".", ",")
    if not whole and {mark, other} <= marks and text.count(mark) > 1 and other not in text:
        raise ValueError(f"{quoted(text)} groups thousands with {mark!r}, a decimal mark in other cells; {LOST_MARK}")
    if not is_ambiguous(text):
        return next(iter(found.values()))
    if marks == {other, _GROUPED} or (marks == {other} and whole):
        return found[other]
    reais = "R$" in text and mark == "."
    if marks - {_GROUPED} == {mark} and not (reais or (whole and found[mark] % 1 == 0)):
        return found[mark]
    plain = f"{found[mark]:.0f}" if found[mark] % 1 == 0 else f"{text}0"
    decimal = "" if whole and found[mark] % 1 else f" or {plain}"
    mixed = " and this file has decimals with both marks" * ({mark, other} <= marks)
    raise ValueError(
        f"{quoted(text)} is ambiguous, since {mark!r} may mark thousands or decimals{mixed}; "
        f"write {found[other]:.0f}{decimal}, with no thousands separator"
    )
