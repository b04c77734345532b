import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from gridrisk.reliability_core import streams
from gridrisk.reliability_core.streams import alias_table, choose, exponential, open_stream, word

words = st.integers(0, 2**64 - 1)


@numba.njit
def sample(function, count, *arguments):
    state, values = open_stream(1, 2, 3, 4), np.empty(count)
    for k in range(count):
        values[k], state = function(state, *arguments)
    return values


@given(words, words, words, words)
def test_a_stream_opens_with_numpys_philox_block(seed, purpose, span, component):
    key, counter = np.array([seed, purpose], np.uint64), np.array([0, span, component, 0], np.uint64)
    expected = np.random.Philox(key=key, counter=counter).random_raw(4)
    assert list(open_stream(*key, *counter[1:3])) == expected.tolist()


def test_words_follow_xoshiro256_plus_plus():
    def rotate(x, k):
        return (x << k | x >> 64 - k) % 2**64

    s = list(open_stream(1, 2, 3, 4))
    for _ in range(50):
        bits, state = word(tuple(map(np.uint64, s)))
        assert bits == (rotate((s[0] + s[3]) % 2**64, 23) + s[0]) % 2**64
        shifted = (s[1] << 17) % 2**64
        for target, source in ((2, 0), (3, 1), (1, 2), (0, 3)):
            s[target] ^= s[source]
        s[2], s[3] = s[2] ^ shifted, rotate(s[3], 45)
        assert list(state) == s


def test_the_ziggurats_layers_have_equal_areas():
    areas = streams._EDGE[1:-1] * np.diff(streams._DENSITY[1:])
    assert areas == pytest.approx(streams._EDGE[0] * streams._DENSITY[1], rel=1e-9)


def test_exponentials_have_the_right_law_out_to_the_tail():
    values = sample(exponential, 10_000_000)
    edges = np.array([0, 0.01, 0.03, *np.arange(0.1, 8, 0.1), 9, 9.256, 10, 11, 12, np.inf])
    assert stats.chisquare(np.histogram(values, edges)[0], -np.diff(np.exp(-edges)) * values.size).pvalue > 1e-4


@given(st.lists(st.floats(1e-6, 1e3), min_size=1, max_size=30))
def test_an_alias_table_holds_its_weights(weights):
    keep, alias = alias_table(np.array(weights))
    keep = np.minimum(keep, 1)
    held = keep + np.bincount(alias, 1 - keep, len(weights))
    assert held / len(weights) == pytest.approx(np.array(weights) / sum(weights), abs=1e-12)


def test_choices_follow_their_weights():
    weights = np.array([5, 0.01, 1, 3, 0.5])
    table = np.rec.fromarrays(alias_table(weights), names="keep,alias")
    counts = np.bincount(sample(choose, 1_000_000, table).astype(int))
    assert stats.chisquare(counts, weights / weights.sum() * counts.sum()).pvalue > 1e-4
