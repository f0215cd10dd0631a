"""The errors of window means and the CRPS of window maxima, by OpenCV and NumPy."""

from collections.abc import Callable, Sequence

import numpy as np

from peer_work import POOL, THREADS, Array, Task, Work

# The rows whose members are compared together, and so stay in the cache.
BLOCK_ROWS = 64


def lengths_on_grid(count: int, size: int) -> Array:
    """How much of a box lies on the grid, around each of `count` cells."""
    centers = np.arange(count, dtype=np.float64)
    return np.minimum(centers + (size + 1) // 2, count) - np.maximum(centers - size // 2, 0)


def edges(count: int, size: int) -> tuple[slice, slice]:
    """The cells at each end whose boxes may pass the edge. The two never overlap."""
    return slice(size // 2), slice(max(count - size // 2, size // 2), count)


def error_sweep(observed: Array, forecast: Array, sizes: Sequence[int]) -> Work:
    """The mean error, MAE, RMSE, correlation and ratio of deviations at each size."""
    import cv2

    cv2.setNumThreads(1)
    means = np.empty((2, *observed.shape))
    factors = {
        size: [size / lengths_on_grid(count, size) for count in observed.shape] for size in sizes
    }
    cells = observed.size

    def pool(field: Array, size: int, out: Array) -> Array:
        if size == 1:
            return field
        cv2.boxFilter(field, -1, (size, size), dst=out, borderType=cv2.BORDER_CONSTANT)
        # Only the boxes that pass an edge need rescaling.
        down, across = factors[size]
        for edge in edges(len(down), size):
            out[edge] *= down[edge, None]
        for edge in edges(len(across), size):
            out[:, edge] *= across[edge]
        return out

    def scores(size: int) -> list[float]:
        x, y = pool(observed, size, means[0]), pool(forecast, size, means[1])
        x_mean, y_mean = cv2.sumElems(x)[0] / cells, cv2.sumElems(y)[0] / cells
        x_square, y_square = (cv2.norm(side, cv2.NORM_L2SQR) / cells for side in (x, y))
        squared_error = cv2.norm(x, y, cv2.NORM_L2SQR) / cells
        x_variance, y_variance = x_square - x_mean**2, y_square - y_mean**2
        covariance = (x_square + y_square - squared_error) / 2 - x_mean * y_mean
        return [
            y_mean - x_mean, cv2.norm(x, y, cv2.NORM_L1) / cells, squared_error**0.5,
            covariance / (x_variance * y_variance) ** 0.5, (y_variance / x_variance) ** 0.5,
        ]

    return lambda: np.array([scores(size) for size in sizes])


def errors(observed: Array, forecast: Array, sizes: Array) -> list[Work]:
    """A plain loop, and the same with the sizes dealt out to the threads."""
    sides = [int(size) for size in sizes[0]]
    parts = [error_sweep(observed, forecast, sides[first::THREADS]) for first in range(THREADS)]

    def shared() -> Array:
        found = np.empty((len(sides), 5))
        for first, rows in enumerate(POOL.map(lambda part: part(), parts)):
            found[first::THREADS] = rows
        return found

    return [error_sweep(observed, forecast, sides), shared]


def widen_maxima(values: Array, spare: Array, side: int, step: int) -> tuple[Array, Array]:
    """The maximum of each run of `side` values that lie `step` apart, by doubling the runs.

    The result is in one of the two flat buffers, and the other is returned as the spare one.
    """
    length = 1
    while length < side:
        shift = min(length, side - length)
        reach = shift * step
        np.maximum(values[:-reach], values[reach:], out=spare[:-reach])
        values, spare, length = spare, values, length + shift
    return values, spare


def pooled_crps(members: Array, observed: Array, side: Array) -> list[Work]:
    """Maxima come from OpenCV or NumPy. Members are sorted, or else compared in pairs."""
    import cv2

    cv2.setNumThreads(1)
    box, count = np.ones((int(side[0, 0]),) * 2, np.uint8), len(members)
    fields = [observed, *members]
    maxima = np.empty((len(fields), *observed.shape))
    ranks = 2.0 * np.arange(count) + 1 - count
    buffers = np.empty((THREADS, BLOCK_ROWS * observed.shape[1], count))

    rows, columns = observed.shape
    half = len(box) // 2
    padded = np.full((THREADS, rows + 2 * half, columns + 2 * half), -np.inf)
    flat = np.zeros((THREADS, 2, padded[0].size))

    def dilate(thread: int) -> None:
        for index in range(thread, len(fields), THREADS):
            cv2.dilate(fields[index], box, dst=maxima[index])

    def double(thread: int) -> None:
        for index in range(thread, len(fields), THREADS):
            padded[thread, half:half + rows, half:half + columns] = fields[index]
            values, spare = flat[thread]
            values[:] = padded[thread].ravel()
            for step in (1, columns + 2 * half):
                values, spare = widen_maxima(values, spare, len(box), step)
            maxima[index] = values.reshape(padded[thread].shape)[:rows, :columns]

    def by_sorting(block: Array, thread: int) -> float:
        cells = buffers[thread, : block[0].size]
        cells[:] = block.reshape(count, -1).T
        cells.sort()
        return float((cells @ ranks).sum())

    def by_pairs(block: Array, thread: int) -> float:
        pairs = (
            cv2.norm(block[:-gap].reshape(count - gap, -1), block[gap:].reshape(count - gap, -1),
                     cv2.NORM_L1)
            for gap in range(1, count)
        )
        return sum(pairs)

    def way(pool: Callable[[int], None], pair_distances: Callable[[Array, int], float]) -> Work:
        def total(thread: int) -> float:
            error = sum(
                cv2.norm(member, maxima[0], cv2.NORM_L1) for member in maxima[1 + thread::THREADS]
            )
            firsts = range(thread * BLOCK_ROWS, len(observed), THREADS * BLOCK_ROWS)
            blocks = (maxima[1:, first:first + BLOCK_ROWS] for first in firsts)
            return error / count - sum(pair_distances(block, thread) for block in blocks) / count**2

        def work() -> Array:
            list(POOL.map(pool, range(THREADS)))
            return np.array([sum(POOL.map(total, range(THREADS))) / observed.size])

        return work

    return [way(pool, pairs) for pool in (dilate, double) for pairs in (by_sorting, by_pairs)]


TASKS: dict[str, Task] = {"errors": errors, "pooled crps": pooled_crps}
