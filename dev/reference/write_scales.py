"""Writes what SciPy, ducc0 and pysteps return for the tests of spectra and reliability.

Usage: write_scales.py tests/testthat/fixtures/scales.csv
"""

import csv
import sys
from typing import TypeAlias

import ducc0
import numpy as np
from numpy.typing import NDArray
from pysteps.verification.probscores import reldiag_accum, reldiag_init
from scipy.fft import dctn
from scipy.ndimage import uniform_filter

Array: TypeAlias = NDArray[np.float64]


def scramble(rows: int, columns: int, seed: int) -> Array:
    """Returns the same field as scramble() in the tests: whole numbers from 0 to 100."""
    row, column = np.indices((rows, columns)) + 1
    return ((row * row * 31 + column * column * 17 + row * column * seed) % 101).astype(float)


def cosine_powers(field: Array) -> Array:
    down, across = (np.arange(side) * min(field.shape) / side for side in field.shape)
    bands = np.maximum(np.floor(np.hypot(down[:, None], across) + 0.5), 1).astype(int)
    bands[0, 0] = 0
    squares = dctn(field, norm="ortho") ** 2
    return np.bincount(bands.ravel(), squares.ravel())[:0:-1] / field.size


def spherical_rows(geometry: str, parallels: int, degree: int) -> list[tuple[str, Array]]:
    """Returns a field that ducc0 makes of random harmonics, and the power of each degree."""
    degrees = np.concatenate([np.arange(order, degree + 1) for order in range(degree + 1)])
    is_zonal = np.arange(degrees.size) <= degree
    real, imaginary = np.random.default_rng(1).normal(size=(2, degrees.size))
    coefficients = real + 1j * imaginary * ~is_zonal
    field = ducc0.sht.synthesis_2d(
        alm=coefficients[None], spin=0, lmax=degree, geometry=geometry, ntheta=parallels,
        nphi=2 * degree + 2,
    )[0]
    powers = np.bincount(degrees, (2 - is_zonal) * abs(coefficients) ** 2) / (4 * np.pi)
    return [(f"{geometry} field", field.ravel("F")), (f"{geometry} powers", powers[:0:-1])]


def reliability_rows() -> list[tuple[str, Array]]:
    events = (scramble(37, 23, 3) + np.arange(23) * 6 >= 120).astype(float)
    fractions = np.round(uniform_filter(events, 3, mode="constant") * 9) / 9
    diagram = reldiag_init(60, n_bins=10, min_count=0)
    reldiag_accum(diagram, fractions, scramble(37, 23, 5))
    names = {"sample_size": "cells", "X_sum": "probability", "Y_sum": "events"}
    return [(f"bin {ours}", diagram[theirs]) for theirs, ours in names.items()]


def main() -> None:
    rows = [("cosine powers", cosine_powers(scramble(37, 23, 3))), *reliability_rows()]
    for geometry, parallels, degree in [("GL", 8, 7), ("F1", 9, 8), ("CC", 9, 7), ("DH", 8, 7)]:
        rows += spherical_rows(geometry, parallels, degree)
    latitudes = 90 - np.degrees(ducc0.misc.GL_thetas(8))
    with open(sys.argv[1], "w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["name", "value"])
        for name, values in [*rows, ("GL latitudes", latitudes)]:
            writer.writerows((name, f"{value:.15g}") for value in values)


if __name__ == "__main__":
    main()
