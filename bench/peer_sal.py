"""Structure, amplitude and location, by OpenCV's labels and NumPy."""

import numpy as np

from peer_work import POOL, Array, Task, Work


def sal(observed: Array, forecast: Array) -> list[Work]:
    """Only the wet cells are visited after the first pass. The two fields may share the threads."""
    import cv2

    cv2.setNumThreads(1)
    fields = (observed, forecast)
    masks = np.empty((2, *observed.shape), np.bool_)
    labels = np.empty((2, *observed.shape), np.int32)
    diagonal = np.hypot(*observed.shape)

    def describe(side: int) -> tuple[float, Array, float, float]:
        """The mass, the center of mass, the scaled volume and the spread of one field."""
        field, mask = fields[side], masks[side]
        wet = np.flatnonzero(np.greater(field, 0, out=mask))
        values = field.ravel()[wet]
        rows, columns = np.divmod(wet.astype(np.int32), np.int32(field.shape[1]))
        torques = (values * rows, values * columns)
        mass = values.sum()
        center = np.array([torque.sum() for torque in torques]) / mass

        place = 0.95 * (len(values) - 1)
        ranked = np.partition(values, int(place))
        low, high = ranked[int(place)], ranked[int(place) + 1:].min()
        np.greater_equal(field, (low + place % 1 * (high - low)) / 15, out=mask)
        count, _ = cv2.connectedComponents(mask.view(np.uint8), labels[side], 8)

        numbers = labels[side].ravel()[wet].astype(np.intp)
        totals, down, across = (np.bincount(numbers, sums)[1:] for sums in (values, *torques))
        peaks = np.zeros(count)
        np.maximum.at(peaks, numbers, values)
        distances = np.hypot(down / totals - center[0], across / totals - center[1])
        weights = totals / totals.sum()
        return mass, center, weights @ (totals / peaks[1:]), weights @ distances

    def scores(sides: list[tuple[float, Array, float, float]]) -> Array:
        mass, center, volume, spread = sides[0]
        other_mass, other_center, other_volume, other_spread = sides[1]
        shift = np.hypot(*(center - other_center)) + 2 * abs(spread - other_spread)
        return np.array([
            2 * (other_volume - volume) / (other_volume + volume),
            2 * (other_mass - mass) / (other_mass + mass), shift / diagonal,
        ])

    return [
        lambda: scores([describe(side) for side in range(2)]),
        lambda: scores(list(POOL.map(describe, range(2)))),
    ]


TASKS: dict[str, Task] = {"sal": sal}
