"""Random matrices come back from every format, and damage gives an InputError and nothing else."""

import contextlib
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from linksim import InputError
from linksim.channels import read_channel
from linksim.coding import read_code

seeds = st.integers(0, 2**32 - 1)
sides = st.integers(1, 5)
# Where (as a share of the length), how many bytes go, and what comes in their place.
damages = st.lists(
    st.tuples(
        st.integers(0, 999),
        st.sampled_from([0, 1, 1, 1, 4, 10**6]),
        st.binary(max_size=4) | st.text('0129 -+.,;ej\n#[]"²', max_size=3).map(str.encode),
    ),
    min_size=1,
    max_size=3,
)


def random_channels(seed, *shape):
    rng = np.random.default_rng(seed)
    return (rng.normal(size=(*shape, 2)) * 10.0 ** rng.integers(-7, 7)).view(complex)[..., 0]


def random_checks(seed, checks, extra):
    matrix = np.random.default_rng(seed).integers(0, 2, (checks, checks + extra))
    matrix[:, -1] = 1
    return matrix


def damaged(contents, damage):
    for share, removed, inserted in damage:
        start = share * len(contents) // 1000
        # A binary file whose parts have moved is refused at once, so most damage keeps the length.
        removed = len(inserted) if removed == 1 else removed
        contents = contents[:start] + inserted + contents[start + removed :]
    return contents


@settings(max_examples=8)
@given(seeds, st.integers(2, 6), sides, sides)
def test_channels_come_back(channel_format, seed, count, rx, tx):
    matrices = random_channels(seed, count, rx, tx)
    channel_format.write(channel_format.path, matrices)
    channel = read_channel(channel_format.path, axes=channel_format.axes)
    assert np.array_equal(channel.matrices, matrices)


def test_an_ordinary_set_needs_no_option(channel_format):
    matrices = random_channels(0, 20, 4, 2)
    channel_format.write(channel_format.path, matrices)
    if "re/im" in (channel_format.axes or ""):
        with pytest.raises(InputError, match="name each one"):
            read_channel(channel_format.path)
    else:
        assert np.array_equal(read_channel(channel_format.path).matrices, matrices)


@settings(max_examples=8)
@given(seeds, st.integers(2, 6), st.integers(1, 9))
def test_codes_come_back(code_format, seed, checks, extra):
    matrix = random_checks(seed, checks, extra)
    code_format.write(code_format.path, matrix)
    assert np.array_equal(read_code(code_format.path).parity_check.toarray(), matrix)


@settings(max_examples=12)
@given(damages)
def test_a_damaged_channel_file_gives_only_input_errors(channel_format, damage):
    channel_format.write(channel_format.path, random_channels(1, 3, 2, 2))
    channel_format.path.write_bytes(damaged(channel_format.path.read_bytes(), damage))
    with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore"):
        assert np.isfinite(read_channel(channel_format.path).matrices).all()


@settings(max_examples=12)
@given(damages)
def test_a_damaged_code_file_gives_only_input_errors(code_format, damage):
    code_format.write(code_format.path, random_checks(1, 3, 4))
    code_format.path.write_bytes(damaged(code_format.path.read_bytes(), damage))
    with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore"):
        assert read_code(code_format.path).k > 0
