"""Writes the ODIM, KNMI and plain HDF5 fixtures."""

from typing import Any

import h5py
import numpy as np
import pyproj
from catalog import COLUMNS, ROWS, Catalog, Expected, Pattern


def describe(file: Any, path: str, **attributes: Any) -> None:
    for name, value in attributes.items():
        file.require_group(path).attrs[name] = np.bytes_(value) if isinstance(value, str) else value


def centers(crs: str, west: float, north: float, step: float) -> Any:
    axes = west + step * (np.arange(COLUMNS) + 0.5), north - step * (np.arange(ROWS) + 0.5)
    return pyproj.Proj(crs)(*np.meshgrid(*axes), inverse=True)


def odim_root(file: Any, kind: str, crs: str, west: float, north: float, step: float) -> Any:
    describe(file, "/", Conventions="ODIM_H5/V2_4")
    describe(file, "what", object=kind, date="20250601", time="070000")
    describe(file, "where", projdef=crs, xsize=COLUMNS, ysize=ROWS, xscale=step, yscale=step)
    for row, y in [("U", north), ("L", north - ROWS * step)]:
        for column, x in [("L", west), ("R", west + COLUMNS * step)]:
            lon, lat = pyproj.Proj(crs)(x, y, inverse=True)
            describe(file, "where", **{f"{row}{column}_lon": lon, f"{row}{column}_lat": lat})
    return centers(crs, west, north, step)


def span(start: str, end: str) -> dict[str, str]:
    return {"startdate": "20250601", "starttime": start, "enddate": "20250601", "endtime": end}


def composite(catalog: Catalog) -> None:
    """Writes an ODIM composite, in which each `what` group overrides the groups above it."""
    amount, echo = Pattern(0, 0.1, 1, True, 0), Pattern(1, 0.5, -32, True)
    rate = Pattern(2, has_holes=True)
    slices: list[Expected] = []
    with h5py.File(catalog.add("odim.h5", slices), "w") as file:
        crs = "+proj=laea +lat_0=55 +lon_0=10 +x_0=1950000 +y_0=-2100000 +units=m +ellps=WGS84"
        places = odim_root(file, "COMP", crs, 1e6, -2e6, 2000.0)
        describe(file, "dataset1/what", gain=0.1, offset=1.0, nodata=255.0, undetect=0.0)
        describe(file, "dataset1/what", product="COMP", quantity="ACRR", **span("060000", "070000"))
        describe(file, "dataset1/data2/what", quantity="DBZH", gain=0.5, offset=-32.0)
        for number, pattern in enumerate([amount, echo], 1):
            counts = pattern.counts().filled(255).astype("u1")
            file.create_dataset(f"dataset1/data{number}/data", data=counts, compression="gzip")
        describe(file, "dataset2/what", product="CAPPI", prodpar=1500.0, **span("065000", "070500"))
        describe(file, "dataset2/what", quantity="RATE", nodata=-9999000.0, undetect=-8888000.0)
        cells = rate.values().filled(-9999000)
        file["dataset2/data1/data"] = np.where(cells == 0, -8888000, cells).astype(">f4")
    slices.append(Expected("ACRR", "mm", places, amount, 60, 60))
    slices.append(Expected("DBZH", "dBZ", places, echo, 60, 0))
    slices.append(Expected("RATE", "mm/h", places, rate, 60, 0, level=1500))


def images(catalog: Catalog) -> None:
    """Writes ODIM images in HDF5's newest layout, with strings of any length and dataset times."""
    swiss = "+proj=somerc +lat_0=46.95 +lon_0=7.44 +ellps=bessel +towgs84=674.374,15.056,405.346"
    for name, crs, corner, ends in [
        ("odim-datum.h5", swiss, (0.0, 9e3, 1e3), [0]),
        ("odim-lonlat.h5", "+proj=longlat +ellps=WGS84", (178.0, -15.0, 0.5), [0]),
        ("odim-steps.h5", "+proj=aeqd +lat_0=60 +lon_0=25 +ellps=sphere", (0.0, 9e3, 1e3), [5, 10]),
    ]:
        slices: list[Expected] = []
        with h5py.File(catalog.add(name, slices), "w", libver="latest") as file:
            places = odim_root(file, "IMAGE", crs, *corner)
            for number, end in enumerate(ends, 1):
                pattern = Pattern(number, 0.01, 0, True)
                what = file.require_group(f"dataset{number}/what").attrs
                what.update(quantity="RATE", gain=np.float32(0.01), nodata=65535, undetect=0)
                what.update(enddate="20250601", endtime=f"07{end:02}00")
                counts = pattern.counts().filled(65535).astype("u2")
                options = {"chunks": (3, 3), "shuffle": True, "compression": "gzip"}
                file.create_dataset(f"dataset{number}/data1/data", data=counts, **options)
                slices.append(Expected("RATE", "mm/h", places, pattern, 60 + end, 0))
    with h5py.File(catalog.refuse("odim-polar.h5", "polar volume"), "w", libver="latest") as file:
        describe(file, "what", object="PVOL", date="20250601", time="070000")
        file["dataset1/data1/data"] = np.zeros((4, 3), "u1")


def knmi(catalog: Catalog) -> None:
    crs = "+proj=stere +lat_0=90 +lon_0=0.0 +lat_ts=60.0 +a=6378.137 +b=6356.752 +x_0=0 y_0=0"
    in_metres = crs.replace("6378.137", "6378137").replace("6356.752", "6356752")
    places = centers(in_metres, 300e3, -4000e3, 1e3)
    x, y = np.array([[0, 0, COLUMNS, COLUMNS], [ROWS, 0, 0, ROWS]])
    corners = pyproj.Proj(in_metres)(300e3 + 1e3 * x, -4000e3 - 1e3 * y, inverse=True)
    amount = Expected("ACCUMULATED_PRECIPITATION", "mm", places, Pattern(0, 0.01, 0, True), 5, 5)
    echo = Expected("REFLECTIVITY", "dBZ", places, Pattern(1, 0.5, -32, True), 5, 0)
    for name, expected, formula, code in [
        ("knmi.h5", amount, "GEO=0.01*PV+0.0", 65535),
        ("knmi-echo.h5", echo, "GEO = 0.500000 * PV + -32.000000", 255),
    ]:
        with h5py.File(catalog.add(name, [expected]), "w", libver="latest") as file:
            for end, clock in [("start", "06:00"), ("end", "06:05")]:
                moment = np.array([f"01-JUN-2025;{clock}:00.000"], "S25")
                describe(file, "overview", **{f"product_datetime_{end}": moment})
            describe(file, "geographic", geo_column_offset=[300.0], geo_row_offset=[4000.0])
            describe(file, "geographic", geo_pixel_size_x=[1.0], geo_pixel_size_y=[-1.0])
            describe(file, "geographic", geo_product_corners=np.transpose(corners).ravel())
            describe(file, "geographic/map_projection", projection_proj4_params=crs)
            parameter = f"{expected.names}_[{expected.units}]".upper()
            describe(file, "image1", image_geo_parameter=parameter)
            codes = {"calibration_missing_data": [code], "calibration_out_of_image": [code - 1]}
            describe(file, "image1/calibration", calibration_formulas=formula, **codes)
            counts = expected.pattern.counts().filled(code).astype(np.min_scalar_type(code))
            counts[0, 3] = code - 1
            file.create_dataset("image1/image_data", data=counts, compression="gzip")
    with h5py.File(catalog.refuse("knmi-polar.h5", "polar volume"), "w", libver="latest") as file:
        describe(file, "overview", number_scan_groups=[1])
        file["scan1/scan_Z_data"] = np.zeros((4, 3), "u1")


def tangles(catalog: Catalog) -> None:
    """Writes files whose groups loop or fork without end.

    The loop is in HDF5's oldest layout, which has no checksums.
    """
    with h5py.File(catalog.refuse("loop.h5", "hold themselves"), "w") as file:
        file["inner/outer"] = h5py.SoftLink("/")
    with h5py.File(catalog.refuse("forks.h5", "10000 groups"), "w", libver="latest") as file:
        group = file
        for _ in range(30):
            group["right"] = group.create_group("left")
            group = group["left"]


def plain(catalog: Catalog) -> None:
    """Writes a file with no conventions and no checksums, so damage reaches the NetCDF 4 reader."""
    expected = Expected("radar/rain", "mm", None)
    with h5py.File(catalog.add("plain-hdf5.nc", [expected]), "w") as file:
        cells = expected.pattern.values()
        file.create_dataset("radar/rain", data=cells, chunks=(3, 3), compression="gzip")
        describe(file, "radar", source="none")
        file["radar/rain"].attrs["units"] = "mm"


def write(catalog: Catalog) -> None:
    composite(catalog)
    images(catalog)
    knmi(catalog)
    tangles(catalog)
    plain(catalog)
