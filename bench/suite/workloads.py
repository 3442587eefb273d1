"""The problems of the race. Each is drawn from ``seed``, with its sizes divided by ``shrink``."""

import numpy as np
from numpy.random import default_rng

from suite.models import Dense, QuaternionDense, SampledFourier
from suite.problems import Extended, Lasso, Pursuit, QuaternionPursuit, Robust


def noise(rng, *shape, std=1.0):
    """Circular complex Gaussian entries."""
    parts = rng.standard_normal((*shape, 2))
    parts *= std / np.sqrt(2)
    return parts.view(complex)[..., 0]


def gaussian(rng, m, n):
    """A matrix with columns of about unit norm."""
    return noise(rng, m, n, std=m**-0.5)


def spikes(rng, n, k, *count):
    """A vector, or ``count`` columns, with k Gaussian entries in random places."""
    x = np.zeros((*count, n), complex)
    x[..., :k] = noise(rng, *count, k)
    return rng.permuted(x, axis=-1, out=x).T


def steering(m, sines):
    """The unit responses of m sensors, half a wavelength apart, to waves from the angles with these sines."""
    return np.exp(1j * np.pi * np.multiply.outer(np.arange(m), sines)) / np.sqrt(m)


def line_array(m, n):
    return steering(m, 2 * np.arange(n) / n - 1)


def some_rows(rng, n, m):
    return np.sort(rng.permutation(n)[:m])


def observe(rng, A, x, std):
    clean = A.matvec(x)
    return clean + noise(rng, *clean.shape, std=std)


def small(seed, shrink):
    """Gaussian, with nothing sparse planted."""
    rng, m = default_rng(seed), 64 // shrink
    return Lasso(Dense(noise(rng, m, 4 * m, std=2**0.5)), noise(rng, m, std=2**0.5), 4.0)


def dense(seed, shrink, wider=1):
    """Gaussian compressed sensing."""
    rng, m = default_rng(seed), 1000 // shrink
    A = Dense(gaussian(rng, m, 4 * m * wider))
    return Lasso(A, observe(rng, A, spikes(rng, A.shape[1], m // 10), 0.01), 0.025)


def coherent(seed, shrink):
    """Six directions, off a grid that is 16 times oversampled."""
    rng, m = default_rng(seed), 64 // shrink
    sources = Dense(steering(m, rng.uniform(-0.9, 0.9, 6)))
    return Lasso(
        Dense(line_array(m, 16 * m)), observe(rng, sources, np.exp(1j * rng.uniform(0, 2 * np.pi, 6)), 0.02), 0.05
    )


def fourier(seed, shrink, longer=1):
    """A quarter of the DFT's rows, matrix-free."""
    rng, n = default_rng(seed), 65536 * longer // shrink**2
    A = SampledFourier((n,), some_rows(rng, n, n // 4))
    return Lasso(A, observe(rng, A, spikes(rng, n, n // 32), 0.005), 0.006)


def batch(seed, shrink, more=1):
    """Gaussian, with many right-hand sides."""
    rng, count = default_rng(seed), 2000 * more // shrink**3
    A = Dense(gaussian(rng, 128, 512))
    return Lasso(A, observe(rng, A, spikes(rng, 512, 12, count), 0.01), 0.025)


def cosy_like(seed, shrink):
    """A generated stand-in for a two-dimensional NMR spectrum."""
    rng, count, peaks, t = default_rng(seed), 955 // shrink**2, 200 // shrink**2, np.arange(128)
    decays = np.exp(np.outer(t, 2j * np.pi * rng.random(peaks) - rng.uniform(0.002, 0.02, peaks)))
    lines = 1 / (1 + 1j * (np.arange(count) - rng.uniform(0, count, (peaks, 1)))) ** 2
    heights = noise(rng, peaks) * rng.lognormal(0, 1.5, peaks)
    window = np.sin(np.linspace(0, np.pi, 130)[1:-1, None])
    rows = some_rows(rng, 128, 48)
    A, b = (
        Dense(np.fft.ifft(np.eye(128), norm="ortho")[rows]),
        (window * observe(rng, Dense(decays * heights), lines, 0.01))[rows],
    )
    return Lasso(A, b, 1e-3 * np.abs(A.rmatvec(b)).max())


def radar_like(seed, shrink):
    """A generated stand-in for directions in a radar's cells."""
    rng, count = default_rng(seed), 500 // shrink**3
    echoes = steering(8, rng.uniform(-0.9, 0.9, (3, count))) * noise(rng, 3, count) * [[1], [0.5], [0.25]]
    b = echoes.sum(axis=1) + noise(rng, 8, count, std=0.05)
    return Lasso(Dense(line_array(8, 128)), b / np.linalg.norm(b, axis=0), 0.1)


def pursuit(seed, shrink):
    """Basis pursuit with no noise."""
    rng = default_rng(seed)
    A, x = Dense(gaussian(rng, 400 // shrink, 1000 // shrink)), spikes(rng, 1000 // shrink, 120 // shrink)
    return Pursuit(A, A.matvec(x), x)


def robust(seed, shrink):
    """L1–L1, with gross errors in 5% of b."""
    rng, m = default_rng(seed), 256 // shrink
    A = Dense(gaussian(rng, m, 2 * m))
    return Robust(A, observe(rng, A, spikes(rng, 2 * m, 20 // shrink), 0.003) + 3 * spikes(rng, m, m // 20), 1.5)


def quaternion(seed, shrink):
    """Basis pursuit over the quaternions."""
    rng, m, n, k = default_rng(seed), 147 // shrink, 800 // shrink, 20 // shrink
    A = QuaternionDense(rng.normal(0, m**-0.5, (m, n, 4)))
    x = rng.permutation(np.pad(rng.normal(0, (4 * k) ** -0.5, (k, 4)), ((0, n - k), (0, 0))))
    return QuaternionPursuit(A, A.matvec(x), x)


def extended(seed, shrink):
    """The extended LASSO, with a dense x and a sparse y."""
    rng, rows, n, m = default_rng(seed), 400 // shrink, 500 // shrink, 600 // shrink
    A, F, G = gaussian(rng, rows, n), gaussian(rng, rows, n), gaussian(rng, rows, m)
    x, y = noise(rng, n, std=2**0.5), 2**0.5 * spikes(rng, m, rows // 8)
    return Extended(A, A @ x, 5e-4, F, G, F @ x - G @ y)


ALL = small, dense, coherent, fourier, batch, cosy_like, radar_like, pursuit, robust, quaternion, extended
