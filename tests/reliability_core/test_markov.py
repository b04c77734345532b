import numpy as np
import pytest

from gridrisk.reliability_core.markov import AbsorbingChain


def test_two_equal_stages_give_the_erlang_law():
    chain = AbsorbingChain(np.array([1.0, 0.0]), np.array([[-0.5, 0.5], [0, -0.5]]))
    assert chain.mean() == pytest.approx(4)
    assert chain.risk(3) == pytest.approx(np.exp(-1.5) * 2.5)
    assert chain.density(3) == pytest.approx(0.25 * 3 * np.exp(-1.5))


@pytest.mark.parametrize(
    ("entry", "generator", "cause"),
    [
        ([0.5, 0.4], [[-1, 0], [0, -1]], "sum to 1"),
        ([1, 0], [[-1, -1], [0, -1]], "negative"),
        ([1, 0], [[-1, 2], [0, -1]], "more than 0"),
        ([1, 0], [[-1, 1], [1, -1]], "never restored"),
        ([1, 0], [[-1]], "2 by 2"),
    ],
)
def test_impossible_chains_are_refused(entry, generator, cause):
    with pytest.raises(ValueError, match=cause):
        AbsorbingChain(np.array(entry, float), np.array(generator, float))
