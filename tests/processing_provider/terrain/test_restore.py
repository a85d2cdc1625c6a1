import numpy as np
import pytest

from visibility_index.kernels.sight import Sight
from visibility_index.processing_provider.terrain import restore_profile

from .scenes import hills, indices, through


@pytest.mark.parametrize(
    ("cells", "spacing"),
    [([(-4, 1), (39, 20)], 0), ([(0, 0), (39, 3)], 7), ([(39, 20), (39, 0), (0, 0)], 0)],
    ids=["starting off the DEM", "with a short last step", "with uneven steps"],
)
def test_the_points_of_a_profile_restore_what_the_kernel_saw(make_dem, cells, spacing):
    z = hills()
    z[:, [0, 1, 17, 18]] = -1
    dem = make_dem(z, nodata=-1, scale=0.1, offset=5, transform=(5e5, 10, 0, 5e6, 0, -30))
    profile = through(dem, *cells, spacing=spacing)
    names = "vertex", "distance", "z", "map_x", "map_y"
    shuffled = np.random.default_rng(1).permutation(np.flatnonzero(profile.valid))
    points = {name: getattr(profile, name)[shuffled] for name in names}

    restored = restore_profile(1, 1, profile.axes, points)

    for name in (*names, "x", "elevation"):
        expected = getattr(profile, name)[profile.valid]
        assert getattr(restored, name)[restored.valid].tolist() == expected.tolist()
    assert restored.x[[0, -1]].tolist() == profile.x[[0, -1]].tolist()
    sight = Sight(observer_height=1, gaps_block=True, earth_radius=1e4)
    assert [*filter(None, indices(restored, sight))] == [*filter(None, indices(profile, sight))]
