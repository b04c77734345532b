"""Words and numbers for people, in English and Brazilian Portuguese."""

import math
import re
from dataclasses import dataclass
from typing import Literal

Language = Literal["en", "pt"]
_SWAP_MARKS = str.maketrans(".", ",")
_FORMS = re.compile(r"\[(?:(\d):)?([^][|]*)\|([^][|]*)\]")


class Single(str):
    """A list of names that has only one, so that the words about it are singular."""


@dataclass(frozen=True)
class Text:
    """One message in both languages, kept side by side so that neither can be forgotten."""

    en: str
    pt: str

    def __add__(self, other: "Text | str") -> "Text":
        return Text(self.en + localise(other, "en"), self.pt + localise(other, "pt"))

    def format(self, *values: "Text | str | float") -> "Text":
        """Fill the `{}` fields, writing numbers as each language does.

        `[tie|ties]` agrees with the number or `listing` in the field before it, or else in the first.
        `[2:tie|ties]` agrees with field 2, counted from 0.
        """
        return Text(_fill(self.en, values, "en"), _fill(self.pt, values, "pt"))

    def counting(self, count: int) -> "Text":
        """Fill the one field that `format` was told to keep, by the value "{}". Other braces are a user's text."""
        en, pt = (_FORMS.sub(r"\2" if count == 1 else r"\3", text) for text in (self.en, self.pt))
        return Text(en.replace("{}", str(count), 1), pt.replace("{}", str(count), 1))


def localise(text: Text | str, language: Language) -> str:
    return getattr(text, language) if isinstance(text, Text) else text


def _word(value: Text | str | float, language: Language) -> str:
    return localise(value, language) if isinstance(value, Text | str) else number(value, language=language)


def _fill(template: str, values: tuple[Text | str | float, ...], language: Language) -> str:
    words = [_word(value, language) for value in values]

    def agreed(forms: re.Match[str]) -> str:
        field = int(forms[1] or max(template.count("{}", 0, forms.start()) - 1, 0))
        if words[field] == "{}":  # kept for later, when fewer fields come before it
            return f"[{words[:field].count('{}')}:{forms[2]}|{forms[3]}]"
        return forms[2 if words[field] == "1" or isinstance(words[field], Single) else 3]

    return _FORMS.sub(agreed, template).format(*words)


def _fixed(value: float, decimals: int) -> str:
    if decimals > 8:
        return f"{value:.{max(decimals + math.floor(math.log10(abs(value) or 1e-300)), 0)}e}" if value else "0"
    # A thin space groups thousands: a comma or a point would be a decimal mark to half the readers.
    text = f"{round(value, decimals) + 0.0:,.{max(decimals, 0)}f}"
    return text.replace(",", "\u202f" if abs(value) >= 1e4 else "")


def number(value: float | None, std_error: float | None = None, language: Language = "en") -> str:
    """A value with only the digits that its standard error supports; five if it is exact."""
    if value is None or not math.isfinite(value):
        return "–"
    if std_error is not None and std_error > abs(value) * 1e-12:
        decimals = -math.floor(math.log10(std_error / 3))  # the error shows as 3 to 29 in the last places
        text = f"{_fixed(value, decimals)} ± {_fixed(std_error, decimals)}"
    else:
        # Near 1, as an availability is, the digits that matter are those of the shortfall.
        size, digits = (1 - value, 3) if 0.99 < value < 1 - 1e-12 else (abs(value) or 1, 4)
        decimals = max(digits - math.floor(math.log10(size)), 0)
        text = _fixed(value, min(decimals, 8) if value > 0.99 else decimals)
        if "." in text and "e" not in text:
            text = text.rstrip("0").rstrip(".")
        if std_error is not None and not math.isnan(std_error):
            text += " ± 0"
    return text.translate(_SWAP_MARKS) if language == "pt" else text


def figure_text(value: float, std_error: float | None = None) -> Text:
    return Text(number(value, std_error, "en"), number(value, std_error, "pt"))


def printable(text: str) -> str:
    """Text without the control characters by which a file could drive the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "?", text.replace("\u202f", " "))
