import pytest

from visibility_index.kernels.profile import arguments, counting, scheduling, stretches
from visibility_index.kernels.profile.ground import batch, divide, horizons, polling


@pytest.fixture
def small_pieces(monkeypatch):
    """Cut work so finely that a few hundred vertices take the paths of a hundred million."""
    for module, name, value in [
        (arguments, "PIECE", 100),
        (stretches, "PIECE", 100),
        (counting, "BLOCK", 50),
        (divide, "SMALLEST_CHUNK", 128),
        (divide, "LARGEST_CHUNK", 128),
        (divide, "PIECE", 64),
        (divide, "UNSHARED", 100),
        (divide, "ALWAYS_SHARED", 200),
        (divide, "SCANNED", 64),
        (batch, "PIECE", 64),
        (horizons, "_LONGEST_HULL", 8),
        (scheduling, "UNSHARED", 100),
        (scheduling, "ALWAYS_SHARED", 200),
        (polling, "_BRIEF", 500),
    ]:
        monkeypatch.setattr(module, name, value)
