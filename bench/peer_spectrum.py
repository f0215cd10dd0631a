"""The power spectra of a pair of fields, by SciPy's DCT."""

import numpy as np

from peer_work import POOL, Array, Task, Work


def spectrum(observed: Array, forecast: Array) -> list[Work]:
    """The bands are found in advance. The threads go to one transform, or to the two fields."""
    from scipy.fft import dctn

    shorter = min(observed.shape)
    down, across = (np.arange(side) * shorter / side for side in observed.shape)
    bands = np.maximum(np.floor(np.hypot(down[:, None], across) + 0.5), 1).astype(np.intp).ravel()
    bands[0] = 0
    products = np.empty((3, observed.size))

    def band_sums(index: int, first: Array, second: Array) -> Array:
        return np.bincount(bands, np.multiply(first.ravel(), second.ravel(), out=products[index]))

    def powers(o: Array, f: Array) -> Array:
        sums = POOL.map(band_sums, range(3), (f, o, f), (f, o, o))
        forecast_power, observed_power, covariance = (part[:0:-1] / observed.size for part in sums)
        coherence = covariance / np.sqrt(forecast_power * observed_power)
        return np.concatenate([forecast_power, observed_power, coherence])

    fields = (observed, forecast)
    return [
        lambda: powers(*(dctn(field, norm="ortho", workers=2) for field in fields)),
        lambda: powers(*POOL.map(lambda field: dctn(field, norm="ortho"), fields)),
    ]


TASKS: dict[str, Task] = {"spectrum": spectrum}
