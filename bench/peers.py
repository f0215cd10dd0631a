"""Times one Python peer on one task, which bench/peers.R has written into a folder.

Usage: peers.py PEER FOLDER. Prints the peer's version and best time in seconds, and writes its
answer to `answer.bin`. R's matrices arrive transposed, which costs neither side anything.
"""

import contextlib
import importlib.metadata
import io
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Work: TypeAlias = Callable[[], Array]
THREADS = 2
DISTRIBUTIONS = {"opencv": "opencv-python-headless"}


def read(folder: Path, name: str) -> Array:
    rows, columns = np.fromfile(folder / f"{name}.dim", dtype=np.int32)
    return np.fromfile(folder / f"{name}.bin").reshape(columns, rows)


def rank_one_factors(kernel: Array) -> tuple[Array, Array] | None:
    """The factors of a kernel that is too large to multiply out, if it has any."""
    if kernel.size <= 9 or np.linalg.matrix_rank(kernel) > 1:
        return None
    return kernel.sum(axis=1), kernel.sum(axis=0) / kernel.sum()


def opencv_smooth(field: Array, kernel: Array) -> Work:
    import cv2

    cv2.setNumThreads(THREADS)
    flipped = np.ascontiguousarray(kernel[::-1, ::-1])
    zeros = cv2.BORDER_CONSTANT
    if np.ptp(kernel) == 0:
        return lambda: cv2.boxFilter(field, -1, kernel.shape[::-1], borderType=zeros)
    if factors := rank_one_factors(flipped):
        down, across = factors
        return lambda: cv2.sepFilter2D(field, -1, across, down, borderType=zeros)
    return lambda: cv2.filter2D(field, -1, flipped, borderType=zeros)


def scipy_smooth(field: Array, kernel: Array) -> Work:
    from scipy import fft, ndimage, signal

    def separable(down: Array, across: Array) -> Array:
        half = ndimage.convolve1d(field, down, axis=0, mode="constant")
        return ndimage.convolve1d(half, across, axis=1, mode="constant")

    def transformed() -> Array:
        with fft.set_workers(THREADS):
            return signal.fftconvolve(field, kernel, mode="same")

    if np.ptp(kernel) == 0:
        return lambda: ndimage.uniform_filter(field, kernel.shape, mode="constant")
    if factors := rank_one_factors(kernel):
        down, across = factors
        return lambda: separable(down, across)
    if kernel.size <= 9:
        return lambda: ndimage.convolve(field, kernel, mode="constant")
    return transformed


def opencv_sweep(observed: Array, forecast: Array, thresholds: Array, sizes: list[int]) -> Work:
    import cv2

    cv2.setNumThreads(THREADS)

    def skill(events: list[NDArray[np.uint8]], size: int) -> float:
        x, y = (
            cv2.boxFilter(
                field, cv2.CV_32S, (size, size), normalize=False, borderType=cv2.BORDER_CONSTANT
            )
            for field in events
        )
        reference = cv2.norm(x, cv2.NORM_L2SQR) + cv2.norm(y, cv2.NORM_L2SQR)
        return 1 - cv2.norm(x, y, cv2.NORM_L2SQR) / reference

    def sweep() -> Array:
        events = ([(x >= t).view(np.uint8) for x in (observed, forecast)] for t in thresholds)
        return np.array([[skill(pair, size) for size in sizes] for pair in events])

    return sweep


def pysteps_sweep(observed: Array, forecast: Array, thresholds: Array, sizes: list[int]) -> Work:
    with contextlib.redirect_stdout(io.StringIO()):
        from pysteps.verification.spatialscores import fss

    return lambda: np.array([[fss(forecast, observed, t, n) for n in sizes] for t in thresholds])


def scores_sweep(observed: Array, forecast: Array, thresholds: Array, sizes: list[int]) -> Work:
    from scores.spatial import fss_2d_single_field

    def skill(threshold: float, size: int) -> float:
        return fss_2d_single_field(
            forecast,
            observed,
            event_threshold=threshold,
            window_size=(size, size),
            zero_padding=False,
            threshold_operator=np.greater_equal,
        )

    return lambda: np.array([[skill(t, n) for n in sizes] for t in thresholds])


def best_time(work: Work) -> float:
    """As best_time() in bench/timing.R."""
    times: list[float] = []
    while len(times) < 200 and (sum(times) < 1 or len(times) < 3 and sum(times) < 5):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def main(peer: str, folder: Path) -> None:
    if (folder / "kernel.bin").exists():
        smoother = {"opencv": opencv_smooth, "scipy": scipy_smooth}[peer]
        work = smoother(read(folder, "field"), read(folder, "kernel"))
    else:
        sweeper = {"opencv": opencv_sweep, "pysteps": pysteps_sweep, "scores": scores_sweep}[peer]
        sizes = [int(size) for size in read(folder, "sizes")[0]]
        fields = read(folder, "observed"), read(folder, "forecast")
        work = sweeper(*fields, read(folder, "thresholds")[0], sizes)
    np.ascontiguousarray(work(), dtype=np.float64).tofile(folder / "answer.bin")
    print(importlib.metadata.version(DISTRIBUTIONS.get(peer, peer)), best_time(work))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
