"""The FSS at every threshold and size, by each Python peer."""

import contextlib
import io
import timeit
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from peer_smoothing import opencv_filters
from peer_work import POOL, THREADS, Array, Task, Work

# The observed field, then the forecast.
Fields: TypeAlias = Sequence[Array]


def opencv_sweep(fields: Fields, thresholds: Array, sizes: list[int]) -> Work:
    import cv2

    cv2.setNumThreads(THREADS)
    events = np.empty((2, *fields[0].shape), np.uint8)
    counts = np.empty(events.shape, np.int32)
    both_counts = counts.reshape(-1, counts.shape[-1])

    def skill(size: int) -> float:
        for marks, out in zip(events, counts):
            cv2.boxFilter(
                marks, cv2.CV_32S, (size, size), dst=out, normalize=False,
                borderType=cv2.BORDER_CONSTANT,
            )
        error = cv2.norm(counts[0], counts[1], cv2.NORM_L2SQR)
        return 1 - error / cv2.norm(both_counts, cv2.NORM_L2SQR)

    def skills(threshold: float) -> list[float]:
        for field, out in zip(fields, events):
            np.greater_equal(field, threshold, out=out.view(np.bool_))
        return [skill(size) for size in sizes]

    return lambda: np.array([skills(threshold) for threshold in thresholds])


def opencv_kernel_sweep(fields: Fields, thresholds: Array, kernels: list[Array]) -> Work:
    """In single precision, which OpenCV does about twice as fast."""
    import cv2

    cv2.setNumThreads(THREADS)
    events = np.empty((2, *fields[0].shape), np.float32)
    fractions = np.empty_like(events)
    both_fractions = fractions.reshape(-1, fractions.shape[-1])

    def filter_for(kernel: Array) -> Callable[..., object]:
        """A wide kernel of rank one is faster through filter2D's transform than in two passes."""
        filters = opencv_filters(kernel.astype(np.float32))
        events[0] = fields[0] > 0

        def seconds(smooth: Callable[..., object]) -> float:
            return min(timeit.repeat(lambda: smooth(events[0], fractions[0]), number=1, repeat=3))

        return min(filters, key=seconds)

    filters = [filter_for(kernel) for kernel in kernels]

    def skill(smooth: Callable[..., object]) -> float:
        for marks, out in zip(events, fractions):
            smooth(marks, out)
        error = cv2.norm(fractions[0], fractions[1], cv2.NORM_L2SQR)
        return 1 - error / cv2.norm(both_fractions, cv2.NORM_L2SQR)

    def skills(threshold: float) -> list[float]:
        for field, out in zip(fields, events):
            np.greater_equal(field, threshold, out=out)
        return [skill(smooth) for smooth in filters]

    return lambda: np.array([skills(threshold) for threshold in thresholds])


def pysteps_sweep(fields: Fields, thresholds: Array, sizes: list[int]) -> Work:
    with contextlib.redirect_stdout(io.StringIO()):
        from pysteps.verification.spatialscores import fss

    observed, forecast = fields
    return lambda: np.array([[fss(forecast, observed, t, n) for n in sizes] for t in thresholds])


def scores_sweep(fields: Fields, thresholds: Array, sizes: list[int]) -> Work:
    from scores.spatial import fss_2d_single_field

    observed, forecast = fields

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


def plain_and_shared(sweep: Callable[[Array], Work], thresholds: Array) -> list[Work]:
    """A plain loop, and the same with the thresholds shared among threads."""
    parts = [sweep(part) for part in np.array_split(thresholds, THREADS)]
    return [sweep(thresholds), lambda: np.concatenate(list(POOL.map(lambda part: part(), parts)))]


def ways(peer: str, fields: Fields, thresholds: Array, sizes: list[int]) -> list[Work]:
    sweep = {"opencv": opencv_sweep, "pysteps": pysteps_sweep, "scores": scores_sweep}[peer]
    return plain_and_shared(lambda part: sweep(fields, part, sizes), thresholds)


def kernel_sweep(
    observed: Array, forecast: Array, thresholds: Array, **kernels: Array
) -> list[Work]:
    """The kernels go from the smallest to the largest."""
    ordered = sorted(kernels.values(), key=np.size)
    fields = observed, forecast
    return plain_and_shared(lambda part: opencv_kernel_sweep(fields, part, ordered), thresholds[0])


TASKS: dict[str, Task] = {"kernel sweep": kernel_sweep}
