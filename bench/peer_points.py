"""From a reduced Gaussian grid in GRIB to the nearest points of a lon-lat grid, with SciPy.

Usage: peer_points.py N PATH writes the octahedral grid with N parallels in each hemisphere.
"""

import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from peer_work import THREADS, Array, Work

# In degrees. The index holds only the points within this of the target.
MARGIN = 1.0


def write(parallels: int, path: str) -> None:
    """The values are noise, so that a neighbor cannot pass for the nearest point."""
    import eccodes

    half = 20 + 4 * np.arange(parallels)
    north = next(iter(eccodes.codes_get_gaussian_latitudes(parallels)))
    message = eccodes.codes_grib_new_from_samples("reduced_gg_pl_32_grib2")
    keys = {
        "N": parallels,
        "Nj": 2 * parallels,
        "pl": np.concatenate([half, half[::-1]]),
        "numberOfDataPoints": 2 * half.sum(),
        "latitudeOfFirstGridPointInDegrees": north,
        "latitudeOfLastGridPointInDegrees": -north,
        "longitudeOfLastGridPointInDegrees": 360 - 360 / half[-1],
        "bitsPerValue": 16,
    }
    for key, value in keys.items():
        (eccodes.codes_set_array if key == "pl" else eccodes.codes_set)(message, key, value)
    eccodes.codes_set_values(message, np.random.default_rng(1).uniform(250, 310, 2 * half.sum()))
    with open(path, "wb") as file:
        eccodes.codes_write(message, file)


def on_sphere(longitudes: Array, latitudes: Array) -> Array:
    east, north = np.radians(longitudes), np.radians(latitudes)
    radii = np.cos(north)
    parts = np.broadcast_arrays(radii * np.cos(east), radii * np.sin(east), np.sin(north))
    return np.stack(parts, axis=-1).reshape(-1, 3)


def nearest(lengths: Array, x: Array, y: Array) -> Array:
    """The number of each cell's point. Placing only those near the target beats ecCodes' way."""
    import eccodes
    from scipy.spatial import cKDTree

    latitudes = np.array(list(eccodes.codes_get_gaussian_latitudes(len(lengths) // 2)))
    starts = np.cumsum(lengths) - lengths
    numbers, points = [], []
    for row in np.flatnonzero((latitudes > y.min() - MARGIN) & (latitudes < y.max() + MARGIN)):
        step = 360 / lengths[row]
        first, last = int((x[0] - MARGIN) // step), int((x[-1] + MARGIN) // step)
        columns = np.arange(first, min(last + 1, first + lengths[row]))
        numbers.append(starts[row] + columns % lengths[row])
        points.append(on_sphere(columns * step, latitudes[row]))
    tree = cKDTree(np.concatenate(points), balanced_tree=False, compact_nodes=False)
    return np.concatenate(numbers)[tree.query(on_sphere(x[:, None], y), workers=THREADS)[1]]


def ways(path: str, x: Array, y: Array) -> list[Work]:
    """The values are decoded in turn, or on another thread while the index is built."""
    import eccodes

    decoder = ThreadPoolExecutor(1)

    def run(is_parallel: bool) -> Array:
        with open(path, "rb") as file:
            message = eccodes.codes_grib_new_from_file(file)
        lengths = eccodes.codes_get_array(message, "pl")
        values = decoder.submit(eccodes.codes_get_values, message)
        if not is_parallel:
            values.result()
        numbers = nearest(lengths, x, y)
        cells = values.result()[numbers]
        eccodes.codes_release(message)
        return cells

    return [lambda: run(False), lambda: run(True)]


if __name__ == "__main__":
    write(int(sys.argv[1]), sys.argv[2])
