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
_TIDY = str.maketrans({"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " "})


@lru_cache(maxsize=65536)
def readings(text: str) -> dict[str, float]:
    """What `text` is worth under each decimal mark that can read it."""
    text = text.translate(_TIDY)
    if scientific := re.fullmatch(r"[+-]?[0-9]([.,])[0-9]+[eE][+-]?[0-9]+", text):  # which never groups thousands
        return {scientific[1]: float(text.replace(",", "."))}
    return {
        mark: float(re.sub(f"[^0-9eE+\\-{mark}]", "", text).replace(",", "."))
        for mark, form in _FORMS.items()
        if form.fullmatch(text)
    }


def marks_shown(texts: Iterable[str]) -> set[str]:
    """The decimal marks that some of the texts can only be read with."""
    return {next(iter(found)) for text in texts if len(found := readings(text)) == 1}


def read_number(text: str, marks: set[str], *, whole: bool = False) -> float:
    """Read `text`, where other numbers have shown the decimal `marks`.

    A text such as 1,234 reads two ways. It is a decimal where its mark is the only one in use. It is
    thousands only in a count, since a stray decimal comma among decimal points looks just the same.
    """
    found = readings(text)
    if not found:
        finite = text.lower().lstrip("+-") not in ("nan", "inf", "infinity", "∞")
        raise ValueError(f"{quoted(text)} is not a {'number' if finite else 'finite number'}")
    if len(set(found.values())) == 1:
        return next(iter(found.values()))
    mark, other = (",", ".") if "," in text else (".", ",")
    if marks == {other} and whole:
        return found[other]
    if marks == {mark} and not (whole and found[mark] % 1 == 0):
        return found[mark]
    plain = f"{found[mark]:.0f}" if found[mark] % 1 == 0 else f"{text}0"
    raise ValueError(
        f"{quoted(text)} is ambiguous, since {mark!r} may mark thousands or decimals; "
        f"write {found[other]:.0f} or {plain}"
    )
