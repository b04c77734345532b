import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from gridrisk.reliability_core.fields import distinct_fields, field_starts
from gridrisk.reliability_core.numbering import distinct_rows, numbered


def as_bytes(rows):
    return np.frombuffer("".join(";".join(row) + "\n" for row in rows).encode(), np.uint8)


@given(st.lists(st.text("ab", max_size=2)))
def test_names_are_numbered_as_they_first_appear(names):
    distinct, which = numbered(names)
    assert list(distinct) == sorted(set(names), key=names.index)
    assert [distinct[k] for k in which] == names


@given(st.lists(st.tuples(*[st.integers(-2, 2)] * 3)))
def test_distinct_rows_are_numpys(rows):
    matrix = np.array(rows, int).reshape(-1, 3)
    _, firsts, which = np.unique(matrix, axis=0, return_index=True, return_inverse=True)
    assert [part.tolist() for part in distinct_rows(matrix)] == [firsts.tolist(), which.ravel().tolist()]


@given(st.lists(st.tuples(*[st.text("a1é ", max_size=3)] * 3), min_size=1, max_size=200))
def test_a_columns_fields_are_those_that_splitting_gives(rows):
    starts = field_starts(data := as_bytes(rows), ord(";"), 3, len(rows))
    for column, cells in enumerate(zip(*rows, strict=True)):
        lines, which = distinct_fields(data, starts, 3, column)
        distinct, expected = numbered(cells)
        assert lines.tobytes().decode().split("\n") == [*distinct, ""] and which.tolist() == expected.tolist()


@given(st.lists(st.lists(st.sampled_from(["", "a"]), min_size=1, max_size=3), min_size=1, max_size=4))
def test_rows_of_another_width_are_noticed(rows):
    starts = field_starts(as_bytes(rows), ord(";"), 2, len(rows))
    assert bool(starts.size) == all(len(row) == 2 for row in rows)
