"""A day of forecasts against radar: ecCodes, a sparse matrix made in advance, and OpenCV."""

from pathlib import Path
from typing import Any

import numpy as np

from peer_files import SLACK, read_grib
from peer_work import POOL, Array, Work


def places(path: Path) -> tuple[Any, Array, Array]:
    """The projection of a file, and the longitude and latitude of each cell."""
    import eccodes
    import pyproj

    with open(path, "rb") as file:
        message = eccodes.codes_grib_new_from_file(file)
    rows = eccodes.codes_get(message, "Nj")
    lon, lat = (eccodes.codes_get_array(message, key) for key in ["longitudes", "latitudes"])
    projection = pyproj.Proj(eccodes.codes_get(message, "projTargetString"))
    return projection, (lon.reshape(rows, -1) + 180) % 360 - 180, lat.reshape(rows, -1)


def regridder(source: Path, target: Path) -> Any:
    """Each row takes the mean of the quarters of source cells that lie in one target cell."""
    from scipy import sparse

    projection, lon, lat = places(target)
    corners = np.array(projection(lon[[0, -1], [0, -1]], lat[[0, -1], [0, -1]]))
    centers = [
        ((axis - first) / (last - first) * (count - 1)).astype(np.float32)
        for axis, (first, last), count in zip(
            projection(*places(source)[1:]), corners, lon.shape[::-1]
        )
    ]
    slopes = [np.gradient(axis) for axis in centers]

    def quarter(down: float, across: float) -> Any:
        x, y = (
            np.rint(axis + down * slope[0] + across * slope[1]).astype(np.int32).ravel()
            for axis, slope in zip(centers, slopes)
        )
        inside = np.flatnonzero((x >= 0) & (x < lon.shape[1]) & (y >= 0) & (y < lon.shape[0]))
        cells = y[inside] * lon.shape[1] + x[inside], inside.astype(np.int32)
        return sparse.csr_array((np.ones(inside.size, np.float32), cells), (lon.size, x.size))

    matrix = sum(quarter(down, across) for down in [-0.25, 0.25] for across in [-0.25, 0.25])
    totals = np.maximum(matrix @ np.ones(centers[0].size, np.float32), 1)
    return (sparse.diags_array(1 / totals) @ matrix).sorted_indices()


def ways(folder: Path, thresholds: Array, sizes: list[int], regions: Array) -> list[Work]:
    """Each of two threads takes a case at a time."""
    import cv2

    cv2.setNumThreads(1)
    forecasts, radars = (sorted((folder / side).iterdir()) for side in ["model", "radar"])
    matrix = regridder(radars[0], forecasts[0])
    _, lon, lat = places(forecasts[0])
    masks = []
    for west, east, south, north in regions:
        mask = ((lon >= west) & (lon < east) & (lat >= south) & (lat < north)).astype(np.uint8)
        x, y, width, height = cv2.boundingRect(mask)
        box = np.s_[y:y + height, x:x + width]
        masks.append((box, mask[box].copy()))

    def sums(forecast: Path, radar: Path) -> Array:
        values = read_grib(str(radar)).astype(np.float32).ravel()
        present = matrix @ (values >= 0).astype(np.float32)
        observed = (matrix @ np.maximum(values, 0, out=values)) / np.maximum(present, 0.5)
        fields = (observed * (present >= 0.5)).reshape(lon.shape), 3600 * read_grib(str(forecast))
        counts = np.empty((2, *lon.shape), np.int32)
        result = np.empty((len(masks), len(thresholds), len(sizes), 2))
        for row, threshold in enumerate(thresholds):
            events = [(field >= threshold - SLACK).view(np.uint8) for field in fields]
            for column, size in enumerate(sizes):
                for marks, out in zip(events, counts):
                    cv2.boxFilter(
                        marks, cv2.CV_32S, (size, size), dst=out, normalize=False,
                        borderType=cv2.BORDER_CONSTANT,
                    )
                for sums, (box, mask) in zip(result, masks):
                    x, y = counts[0][box], counts[1][box]
                    sums[row, column] = (
                        cv2.norm(x, y, cv2.NORM_L2SQR, mask),
                        cv2.norm(x, cv2.NORM_L2SQR, mask) + cv2.norm(y, cv2.NORM_L2SQR, mask),
                    )
        return result

    def pooled() -> Array:
        total = np.sum(list(POOL.map(sums, forecasts, radars)), axis=0)
        return 1 - total[..., 0] / total[..., 1]

    return [pooled]
