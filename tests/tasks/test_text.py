import pytest

from gridrisk.tasks.text import number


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
