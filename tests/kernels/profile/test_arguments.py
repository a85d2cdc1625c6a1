import numpy as np
import pytest

from visibility_index.kernels import visibility_index

HEIGHTS = np.random.default_rng(1).integers(0, 100, (6, 150))


def read_only(z):
    z = z.astype(float)
    z.flags.writeable = False
    return z


def unaligned(z):
    return np.frombuffer(bytearray(b"\0" + z.astype(float).tobytes()), offset=1).reshape(z.shape)


@pytest.mark.parametrize(
    "store",
    [
        *(
            lambda z, kind=kind: z.astype(kind)
            for kind in ["i1", "u1", ">i2", "u8", "f2", "f4", ">f8", np.longdouble, object]
        ),
        lambda z: np.asfortranarray(z, float),
        lambda z: np.repeat(z.astype(float), 2, axis=-1)[..., ::2],
        lambda z: z[..., ::-1].astype(float)[..., ::-1],
        lambda z: z.tolist(),
        np.ma.asarray,
        read_only,
        unaligned,
    ],
)
def test_type_and_layout_change_no_count(store, small_pieces):
    x = np.arange(100) + np.arange(100) // 4
    expected = visibility_index(HEIGHTS[:, :100].astype(float), x.astype(float))
    np.testing.assert_array_equal(visibility_index(store(HEIGHTS[:, :100]), store(x)), expected)
    np.testing.assert_array_equal(visibility_index(store(HEIGHTS[0])), visibility_index(HEIGHTS)[0])


@pytest.mark.parametrize("kind, fill", [(np.int16, -32768), (np.float64, np.inf)])
def test_masked_is_the_same_as_nan_whatever_lies_under_the_mask(kind, fill):
    gaps = HEIGHTS < 10
    masked = np.ma.MaskedArray(np.where(gaps, fill, HEIGHTS).astype(kind), gaps)
    expected = visibility_index(np.where(gaps, np.nan, HEIGHTS))
    for z in (masked, list(masked)):
        index = visibility_index(z)
        assert type(index) is np.ndarray
        np.testing.assert_array_equal(index, expected)


def test_the_input_is_left_as_it_was():
    z, x = HEIGHTS[0].astype(float), np.arange(150.0)
    visibility_index(z, x, earth_radius=100, observer_height=1)
    visibility_index(z, x, earth_radius=100)
    assert (z == HEIGHTS[0]).all() and (x == np.arange(150)).all()


@pytest.mark.parametrize("shape", [(0,), (0, 5), (5, 0), (1, 1)])
def test_the_result_has_the_shape_of_z(shape):
    index = visibility_index(np.zeros(shape), earth_radius=1.0)
    assert (index.shape, index.dtype) == (shape, np.int32)


@pytest.mark.parametrize(
    "arguments, cause",
    [
        ({"z": [0, np.inf]}, "z must not be infinite"),
        ({"z": [[0, 1], [-np.inf, 0]]}, "z must not be infinite"),
        ({"z": [0, 1.7e308], "target_height": 1e308}, "too large for float64"),
        ({"z": 3.0}, r"z must be one profile.*shape \(\)"),
        ({"z": np.zeros((2, 2, 2))}, r"shape \(2, 2, 2\)"),
        ({"z": [[1, 2], [3]]}, "z must hold real numbers, in rows of one length"),
        ({"z": [1j, 2]}, "z must hold real numbers; got the type complex"),
        ({"z": ["1", "2"]}, "z must hold real numbers"),
        ({"z": [10**400]}, "z must hold real numbers"),
        ({"z": np.broadcast_to(np.int8(0), 2**31)}, "z has 2,147,483,648"),
        ({"x": [0, 1]}, "one value for each of 3 vertices"),
        ({"x": [0, 1, 1]}, r"strictly increasing.*x\[1\] is 1 and x\[2\] is 1"),
        ({"x": np.array([2, 1, 0], np.uint8)}, "strictly increasing"),
        ({"x": [2**60, 2**60 + 1, 2**61]}, "strictly increasing, as float64"),
        ({"x": [0, np.nan, 2]}, r"x must be finite; x\[1\] is nan"),
        ({"x": np.ma.masked_equal([0, 1, 2], 1)}, "x must be finite"),
        ({"observer_height": -1}, "observer_height"),
        ({"max_distance": 0}, "max_distance"),
        ({"method": "fast"}, "method must be one of auto, .*naive; got 'fast'"),
        ({"threads": -1}, "threads"),
    ],
)
def test_a_bad_argument_is_named(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        visibility_index(**{"z": [1, 2, 3], **arguments})


def test_x_is_checked_where_two_pieces_meet(small_pieces):
    x = np.arange(150)
    x[100] = 99
    with pytest.raises(ValueError, match=r"x\[99\] is 99 and x\[100\] is 99"):
        visibility_index(HEIGHTS[0], x)
