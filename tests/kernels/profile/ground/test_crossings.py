import numpy as np
import pytest

from visibility_index.kernels.parallel import Runner
from visibility_index.kernels.profile.ground import crossings
from visibility_index.kernels.profile.ground.batch import Space
from visibility_index.kernels.profile.ground.exact import ROUNDED_SLACK, Rule
from visibility_index.kernels.profile.ground.intrinsics import WIDTH
from visibility_index.kernels.sight import Sight


def one_merge(left, right):
    """All of two sides' heights, each listed outwards from a divider at x = 0."""
    sizes = np.array([[len(left), len(right)]])
    batch, found = Space(sizes.sum(), Runner(1)).lay_out(sizes)
    batch.x[:] = np.concatenate([-1 - np.arange(len(left)), np.arange(len(right))])
    batch.z[:] = np.concatenate([left, right])
    return batch, found


@pytest.mark.parametrize("grazing", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_the_tree_finds_the_first_vertex_above_a_ray_that_ends_far_away(seed, grazing):
    random = np.random.default_rng(seed)
    size = int(random.integers(3000, 9000))
    along = np.arange(size)
    # A few shallow rays, and a rough or stepped bowl that rises through them one by one.
    left = np.array([0.0, 0, -2, -6, -7, -15, -9, -30])
    right = np.floor(along**2 * 6 / size) + random.integers(0, 300 * (seed % 2) + 1, size) - 900
    right += (random.random(size) < 0.005) * (along // 3)
    batch, found = one_merge(left, right)
    rule = Rule.of(Sight(grazing=grazing))._replace(slack=ROUNDED_SLACK * (seed % 3 > 0))

    levels = crossings.find_crossings(batch, found, rule, Runner(1))

    assert levels == int(found.first.max()).bit_length()
    first = found.first[: len(left)]
    for eye in range(1, len(left)):
        foot = np.argmax((left[:eye] - left[eye]) / (eye - np.arange(eye)))
        over = (right - left[eye]) * (eye - foot) - (left[foot] - left[eye]) * (along + 1 + eye)
        assert first[eye] == np.argmax(np.append(over >= 0 if grazing else over > 0, True))
    assert np.diff(np.sort(first)).max() > crossings._SCAN + WIDTH
