import numpy as np
import pytest

from visibility_index.kernels.parallel import Runner
from visibility_index.kernels.profile import count_visible, visibility_index
from visibility_index.kernels.profile.ground import divide
from visibility_index.kernels.sight import Sight

from .. import twin

FAST = ["auto", "linpar", "paraot", "sweep", "redblue"]


def assert_counts(expected, z, x, options, methods, threads):
    for method in methods:
        found = count_visible(z, x, Sight(**options), method, Runner(threads))
        np.testing.assert_array_equal(found[:3], expected, err_msg=f"{method} {options}")
        alone = visibility_index(z, x, **options, method=method, threads=threads)
        np.testing.assert_array_equal(alone, expected[2], err_msg=f"{method} {options}")


@pytest.mark.parametrize("shape", twin.SHAPES)
def test_every_method_counts_as_rational_arithmetic_does(shape, monkeypatch):
    # So that these few vertices reach each method's own structure.
    monkeypatch.setattr(divide, "SCANNED", divide.LEAF)
    for seed, size in enumerate([1, 2, 3, 31, 33, 64, 65, 97, 128, 129, 130, 200, 257, 300]):
        z, x, options = twin.awkward_case(shape, [seed, len(shape)], size)
        assert_counts(twin.counts(z, x, **options), z, x, options, [*FAST, "naive"], 1)


@pytest.mark.parametrize("shape", twin.SHAPES)
def test_cutting_the_work_among_threads_changes_no_count(shape, small_pieces):
    for seed, size in enumerate([129, 256, 300, 511, 640, 700]):
        z, x, options = twin.awkward_case(shape, [seed, size, len(shape)], size)
        expected = count_visible(z, x, Sight(**options), "naive", Runner(1))[:3]
        assert_counts(expected, z, x, options, FAST, (1, 2, 5, 16)[(seed + len(shape)) % 4])


@pytest.mark.parametrize("shape", ["smooth", "waves", "rough bowl", "spiked bowl", "terraced bowl"])
def test_rays_that_end_far_across_the_divider_are_found(shape):
    for seed in range(4):
        z, x, options = twin.awkward_case(shape, [seed, len(shape)], 3000 + 701 * seed)
        expected = count_visible(z, x, Sight(**options), "naive", Runner(1))[:3]
        assert_counts(expected, z, x, options, FAST, 2)


@pytest.mark.parametrize("seed", range(4))
def test_lone_peaks_are_seen_across_long_runs_of_hidden_leaves(seed, monkeypatch):
    monkeypatch.setattr(divide, "SMALLEST_CHUNK", 4096)
    random = np.random.default_rng(seed)
    z = random.integers(0, 9, 13_000 + 999 * seed).astype(float)
    # At the ends of leaves, and whole skips apart, where a skip that is one off would miss them.
    peaks = 64 * random.choice([1, 32, 33, 34, 65], 7).cumsum() - random.integers(0, 2, 7)
    z[peaks % len(z)] = random.integers(10**3, 10**6, 7)
    options = {"max_distance": 5000.0} if seed == 3 else {}
    expected = count_visible(z, None, Sight(**options), "naive", Runner(2))[:3]
    for threads in (1, 16):
        assert_counts(expected, z, None, options, FAST, threads)


@pytest.mark.parametrize("shape", ["rough bowl", "terraced bowl"])
def test_merges_large_enough_for_all_threads_count_as_on_one(shape):
    z = twin.SHAPES[shape](np.random.default_rng(1), 300_001)
    expected = count_visible(z, None, Sight(), "sweep", Runner(1))[:3]
    assert expected[2].max() > divide.UNSHARED
    assert_counts(expected, z, None, {}, ["auto", "linpar", "paraot"], 16)
