"""The ensemble methods, by pysteps, NumPy and OpenCV. Members come first."""

import contextlib
import io
from collections.abc import Callable, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from peer_work import POOL, THREADS, Array, Task, Work


def in_turn_and_at_once(part: Callable[[Any], Array], items: Sequence[Any]) -> list[Work]:
    return [
        lambda: np.concatenate(list(map(part, items))),
        lambda: np.concatenate(list(POOL.map(part, items))),
    ]


def spread(members: Array, thresholds: Array, sizes: Array) -> list[Work]:
    with contextlib.redirect_stdout(io.StringIO()):
        from pysteps.verification.spatialscores import fss_accum, fss_compute, fss_init

    def pooled(threshold: float, size: float) -> float:
        sums = fss_init(threshold, size)
        for first, second in combinations(members, 2):
            fss_accum(sums, first, second)
        return fss_compute(sums)

    def at_sizes(threshold: float) -> Array:
        return np.array([pooled(threshold, size) for size in sizes[0]])

    return in_turn_and_at_once(at_sizes, thresholds[0])


def sweep(members: Array, observed: Array, thresholds: Array, sizes: Array) -> list[Work]:
    """The FSS of the members' summed events. An observed event counts once for each."""
    import cv2

    def skills(threshold: float) -> Array:
        events = np.zeros((2, *observed.shape), np.uint8)
        counts = np.empty(events.shape, np.int32)
        marks = np.empty(observed.shape, np.bool_)
        for member in members:
            events[1] += np.greater_equal(member, threshold, out=marks).view(np.uint8)
        np.greater_equal(observed, threshold, out=marks)
        np.multiply(marks.view(np.uint8), len(members), out=events[0])
        found = []
        for size in sizes[0].astype(int):
            for field, out in zip(events, counts):
                cv2.boxFilter(
                    field, cv2.CV_32S, (size, size), dst=out, normalize=False,
                    borderType=cv2.BORDER_CONSTANT,
                )
            reference = cv2.norm(counts.reshape(-1, counts.shape[-1]), cv2.NORM_L2SQR)
            found.append(1 - cv2.norm(counts[0], counts[1], cv2.NORM_L2SQR) / reference)
        return np.array(found)

    return in_turn_and_at_once(skills, thresholds[0])


def agreement(members: Array, observed: Array, limit: Array) -> list[Work]:
    """The fields hold whole numbers, so that the sums of dry boxes are exactly 0."""
    import cv2

    cv2.setNumThreads(1)
    last = int(limit[0, 0])
    fields = np.concatenate([observed[None], members]).astype(np.float32)
    sums, scaled = np.empty_like(fields), np.empty_like(fields)
    pending = np.empty((len(fields), *fields.shape), np.bool_)
    scales = np.empty(pending.shape, np.uint8)
    marks = np.empty((len(fields), 2, *observed.shape), np.bool_)

    def sum_boxes(index: int, scale: int) -> None:
        cv2.boxFilter(
            fields[index], -1, (2 * scale + 1,) * 2, dst=sums[index], normalize=False,
            borderType=cv2.BORDER_CONSTANT,
        )
        # Two positive means agree if neither is more than this multiple of the other.
        slack = 0.5 - 0.5 * scale / last
        np.multiply(sums[index], (1 + np.sqrt(1 - slack**2)) / slack, out=scaled[index])

    def compare(first: int) -> None:
        apart, other = marks[first]
        for second in range(first + 1, len(fields)):
            np.greater_equal(sums[first], scaled[second], out=apart)
            np.greater_equal(sums[second], scaled[first], out=other)
            apart |= other
            pending[first, second] &= apart
            scales[first, second] += pending[first, second].view(np.uint8)

    def run(each: Callable[..., Any]) -> Array:
        pending.fill(True)
        scales.fill(0)
        for scale in range(last):
            list(each(sum_boxes, range(len(fields)), [scale] * len(fields)))
            list(each(compare, range(len(fields))))
        among = scales[1:].sum((0, 1), np.uint32) / (len(members) * (len(members) - 1) / 2)
        return np.array([among, scales[0].sum(0, np.uint32) / len(members)])

    return [lambda: run(POOL.map)]


def pair_distances(ascending: Array) -> Array:
    """The sum of the distances between all pairs along the last axis."""
    count = ascending.shape[-1]
    return ascending @ (2.0 * np.arange(count) + 1 - count)


def crps(members: Array, observed: Array, side: Array) -> list[Work]:
    """The mean CRPS and divergence of the cells whose boxes lie inside the grid."""
    box = (int(side[0, 0]),) * 2
    boxes = sliding_window_view(np.moveaxis(members, 0, -1).copy(), box, (0, 1))
    near = sliding_window_view(observed, box)
    cells, count = box[0] ** 2, box[0] ** 2 * len(members)

    def line(index: int) -> Array:
        both = np.empty((near.shape[1], count + cells))
        f, g = both[:, :count], both[:, count:]
        f[:] = np.moveaxis(boxes[index], 1, -1).reshape(-1, count)
        g[:] = near[index].reshape(-1, cells)
        error = np.abs(f - g[:, cells // 2, None]).mean(1)
        f.sort()
        g.sort()
        within = pair_distances(f), pair_distances(g)
        # Two sorted runs, which this sort merges.
        both.sort(kind="stable")
        between = (pair_distances(both) - within[0] - within[1]) / (count * cells)
        half_spread = within[0] / count**2
        return np.stack([error - half_spread, between - half_spread - within[1] / cells**2], 1)

    def mean_of(way: Work) -> Work:
        return lambda: way().mean(0)

    return [mean_of(way) for way in in_turn_and_at_once(line, range(len(near)))]


def stations(members: Array, places: Array, thresholds: Array, sizes: Array) -> list[Work]:
    """The Brier score and the CRPS, at stations whose boxes lie inside the grid."""
    widest = int(sizes.max())
    boxes = sliding_window_view(members, (widest, widest), (1, 2))

    def score(part: Array) -> Array:
        row, column = part[:2].astype(int) - 1 - widest // 2
        near = np.moveaxis(boxes[:, column, row], 0, 1)
        out = np.empty((len(row), thresholds.size, sizes.size, 2))
        for index, size in enumerate(sizes[0].astype(int)):
            inner = slice((widest - size) // 2, (widest + size) // 2)
            values = np.sort(near[..., inner, inner].reshape(len(row), -1))
            count = values.shape[1]
            error = np.abs(values - part[2, :, None]).mean(1)
            out[:, :, index, 1] = (error - pair_distances(values) / count**2)[:, None]
            for place, threshold in enumerate(thresholds[0]):
                share = np.count_nonzero(values >= threshold, axis=1) / count
                out[:, place, index, 0] = (share - (part[2] >= threshold)) ** 2
        return out

    return in_turn_and_at_once(score, np.array_split(places, 16 * THREADS, axis=1))


TASKS: dict[str, Task] = {
    "spread": spread, "sweep": sweep, "agreement": agreement, "crps": crps, "stations": stations,
}
