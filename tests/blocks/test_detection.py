import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp

from linksim.detection import MAP, MMSE, ZF, KBest, MaxLog
from linksim.kernels.mixing import mix
from linksim.modulation import Constellation
from linksim.support.errors import InputError

DETECTORS = [MMSE(), ZF(), MAP(), MaxLog(), KBest()]


def gaussian(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def shaped(rng, modulation, streams):
    amplitudes = Constellation(modulation).amplitude_pmf.shape[1]
    return Constellation(modulation, streams, rng.dirichlet(np.full(amplitudes, 2), streams))


def transmission(rng, constellation, h, noise_var, uses):
    size = (len(h), uses)
    labels = np.stack([rng.choice(p.size, size, p=p) for p in constellation.probs], axis=-1)
    x = constellation.points[np.arange(constellation.streams), labels]
    y = x @ h.swapaxes(1, 2) + np.sqrt(noise_var) * gaussian(rng, *size, h.shape[1])
    return y, constellation.labels[labels]


def brute_force(y, h, noise_var, constellation, reduce=logsumexp):
    streams = np.arange(constellation.streams)
    labels = np.array(list(itertools.product(range(2**constellation.bits), repeat=len(streams))))
    images = constellation.points[streams, labels] @ h.swapaxes(1, 2)
    metric = np.log(constellation.probs[streams, labels]).sum(axis=1)
    metric = metric - (np.abs(y[:, :, None] - images[:, None]) ** 2).sum(axis=-1) / noise_var
    bits = constellation.labels[labels].reshape(len(labels), -1).T
    llr = [
        reduce(metric[..., b == 0], axis=-1) - reduce(metric[..., b == 1], axis=-1) for b in bits
    ]
    return np.clip(np.stack(llr, axis=-1), -60, 60).reshape(*y.shape[:2], len(streams), -1)


links = st.tuples(
    st.sampled_from([("bpsk", 3), ("qpsk", 3), ("16qam", 2), ("64qam", 2), ("256qam", 1)]),
    st.integers(1, 3),
    st.floats(-20, 30),
    st.integers(0, 2**32),
)


def random_link(link):
    (modulation, streams), rx, snr_db, seed = link
    rng = np.random.default_rng(seed)
    constellation = shaped(rng, modulation, streams)
    h, noise_var = gaussian(rng, 2, rx, streams), 10 ** (-snr_db / 10)
    y, _ = transmission(rng, constellation, h, noise_var, 19)
    return y, h, noise_var, constellation


@pytest.mark.parametrize(("detector", "reduce"), [(MAP(), logsumexp), (MaxLog(), np.max)])
@given(links)
def test_exhaustive_detectors_match_brute_force(detector, reduce, link):
    arguments = random_link(link)
    expected = brute_force(*arguments, reduce)
    np.testing.assert_allclose(detector.detect(*arguments), expected, atol=2e-3, rtol=1e-4)


@given(links)
def test_k_best_that_keeps_every_path_is_map(link):
    arguments = random_link(link)
    np.testing.assert_allclose(KBest(4096).detect(*arguments), brute_force(*arguments), atol=1e-3)


@pytest.mark.parametrize("detector", [MMSE(), ZF()])
@given(links)
def test_linear_detectors_match_the_textbook_filter(detector, link):
    y, h, noise_var, constellation = random_link(link)
    llr = detector.detect(y, h, noise_var, constellation)
    for block, matrix in enumerate(h):
        gram = matrix.conj().T @ matrix + noise_var * np.eye(matrix.shape[1])
        mmse = np.linalg.solve(gram, matrix.conj().T)
        weights = mmse if detector == MMSE() else np.linalg.pinv(matrix)
        for stream, row in enumerate(weights):
            row = row / (row @ matrix[:, stream])
            variance = np.linalg.norm(row @ matrix) ** 2 - 1 + noise_var * np.linalg.norm(row) ** 2
            alone = Constellation(constellation.modulation, 1, constellation.amplitude_pmf[stream])
            z = (y[block] @ row)[None, :, None]
            expected = brute_force(z, np.ones((1, 1, 1)), variance, alone)
            np.testing.assert_allclose(llr[block, :, stream], expected[0, :, 0], atol=2e-3)


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "16qam", "1024qam", "4096qam"])
def test_demapper_is_exact_with_a_variance_for_each_use(modulation):
    rng = np.random.default_rng(1)
    constellation, variance = shaped(rng, modulation, 1), np.geomspace(1e-4, 10, 37)
    z = gaussian(rng, 37, 1)
    expected = [
        brute_force(sample[None, None], np.ones((1, 1, 1)), each, constellation)[0, 0]
        for sample, each in zip(z, variance, strict=True)
    ]
    np.testing.assert_allclose(constellation.demap(z, variance[:, None]), expected, atol=2e-3)


@pytest.mark.parametrize("detector", DETECTORS)
@pytest.mark.parametrize("snr_db", [-50, 300])
@pytest.mark.parametrize("matrix", [[[2, 1], [1, 2]], [[1, 1], [1, 1]], [[0, 0], [0, 0]]])
def test_finite_at_the_extremes(detector, snr_db, matrix):
    constellation = Constellation("16qam", 2, [[1, 0], [0.7, 0.3]])
    h, noise_var = np.array([matrix], complex), 10 ** (-snr_db / 10)
    y, bits = transmission(np.random.default_rng(2), constellation, h, noise_var, 50)
    llr = detector.detect(y, h, noise_var, constellation)
    assert np.isfinite(llr).all()
    if snr_db == 300 and np.linalg.matrix_rank(matrix) == 2:
        assert ((llr < 0) == bits).all()


@pytest.mark.parametrize("detector", DETECTORS)
def test_a_dead_stream_yields_its_priors(detector):
    constellation = Constellation("16qam", 2, [0.8, 0.2])
    h = np.array([[[1, 0], [0.5j, 0]]])
    y, _ = transmission(np.random.default_rng(3), constellation, h, 0.01, 20)
    llr = detector.detect(y, h, 0.01, constellation)[0, :, 1]
    np.testing.assert_allclose(llr, np.tile([0, np.log(4)] * 2, (20, 1)), atol=0.02)


@pytest.mark.parametrize(("noise_var", "gap"), [(0.15, 0.05), (0.6, 0.6)])
def test_k_best_closes_much_of_the_gap_from_mmse_to_map(noise_var, gap):
    rng = np.random.default_rng(4)
    constellation, h = Constellation("16qam", 4), gaussian(rng, 40, 4, 4)
    y, bits = transmission(rng, constellation, h, noise_var, 32)
    mmse, k_best, exact = (
        np.logaddexp(0, (2.0 * bits - 1) * detector.detect(y, h, noise_var, constellation)).mean()
        for detector in (MMSE(), KBest(), MAP())
    )
    assert abs(k_best - exact) < gap * (mmse - exact)


def test_a_search_too_large_names_the_alternative():
    with pytest.raises(InputError, match="k-best"):
        MAP().check(4, Constellation("64qam", 4))


def test_wrong_shapes_are_refused():
    with pytest.raises(InputError, match=r"\(1, 5, 2\) and \(1, 3, 2\)"):
        MMSE().detect(np.zeros((1, 5, 2)), np.ones((1, 3, 2)), 1, Constellation("qpsk", 2))


@given(st.integers(1, 4), st.integers(1, 4), st.integers(0, 40))
def test_mix_is_the_matrix_product(outputs, inputs, uses):
    rng = np.random.default_rng(uses)
    matrices, rows = gaussian(rng, 3, outputs, inputs), gaussian(rng, 3, inputs, uses)
    np.testing.assert_allclose(mix(matrices, rows), matrices @ rows, atol=1e-5)
