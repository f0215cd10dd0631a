"""Has h5py, netCDF-C and ecCodes write some of the producers' fixtures: write_producers.py FOLDER

Every field has 6 rows and 8 columns. The radar images hold 0 to 47, row by row.
"""

import bz2
import sys
from pathlib import Path
from typing import Any

import eccodes
import h5py
import netCDF4
import numpy as np
import pyproj
from write_hdf5 import describe

RAMP = np.arange(48).reshape(6, 8)
LAEA = "+proj=laea +lat_0=50 +lon_0=10 +ellps=WGS84"


def odim(path: Path, crs: str = LAEA, step: float = 1e3, **dataset: Any) -> Any:
    """Returns an open file with all but its image, which is centered on the projection's origin."""
    file = h5py.File(path, "w", libver="latest")
    describe(file, "what", object="COMP", date="20250601", time="010000", version="H5rad 2.3")
    describe(file, "where", projdef=crs, xscale=step, yscale=step)
    for name, x, y in [("UL", -4, 3), ("UR", 4, 3), ("LL", -4, -3), ("LR", 4, -3)]:
        lon, lat = pyproj.Proj(crs)(x * step, y * step, inverse=True)
        describe(file, "where", **{f"{name}_lon": lon, f"{name}_lat": lat})
    describe(file, "dataset1/what", **({"quantity": "RATE", "nodata": 255.0} | dataset))
    return file


def radar(folder: Path) -> None:
    image = "dataset1/data1/data"
    roomy = {"chunks": (4, 3), "maxshape": (9, 20), "compression": "gzip", "shuffle": True}
    with odim(folder / "odim-roomy-packed.h5") as file:
        # The last chunk is never written, and so is missing.
        cells = file.create_dataset(image, (6, 8), ">u2", fillvalue=255, **roomy)
        cells[:4], cells[4:, :6] = RAMP[:4], RAMP[4:, :6]
    with h5py.File(folder / "roomy.nc", "w", libver="latest") as file:
        file.create_dataset("rain", data=RAMP.astype("f4"), **roomy)
    rotated = "+proj=ob_tran +o_proj=eqc +lon_0=-40 +o_lat_p=22 +a=6367470 +e=0"
    with odim(folder / "odim-rotated.h5", rotated, 1e4) as file:
        file[image] = RAMP.astype("u1")
    days = {"startdate": "20250601", "enddate": "20250601"}
    for name, quantity, start, end in [
        ("scan", "RATE", "010020", "010930"),
        ("five-minutes", "RATE", "010500", "010500"),
        ("amount-step", "ACRR", "010500", "011000"),
    ]:
        times = days | {"quantity": quantity, "starttime": start, "endtime": end}
        with odim(folder / f"odim-{name}.h5", LAEA, 1e3, **times) as file:
            file[image] = RAMP.astype("u1")
    with h5py.File(folder / "odim-1.h5", "w") as file:
        describe(file, "what", object="IMAGE", version="H5rad 1.2")
        file["image1/data"] = RAMP.astype("u1")


def pysteps(folder: Path) -> None:
    """Writes a nowcast as pysteps exports it from KNMI's radar, whose Earth is in kilometres."""
    crs = "+proj=stere +lat_0=90 +lon_0=0 +lat_ts=60 +a=6378.137 +b=6356.752 +x_0=0 +y_0=0"
    x, y = 300.5 + np.arange(8), -4000.5 - np.arange(6)
    lon, lat = pyproj.Proj(crs)(*np.meshgrid(x, y), inverse=True)
    mapping = {
        "grid_mapping_name": "polar_stereographic",
        "straight_vertical_longitude_from_pole": 0.0,
        "latitude_of_projection_origin": 90.0,
        "standard_parallel": 60.0,
    }
    path = folder / "pysteps-stereographic.nc"
    with netCDF4.Dataset(path, "w", format="NETCDF3_CLASSIC") as file:
        file.setncatts({"source": "pysteps v1.21.5", "projection": crs})
        for side, length in [("time", 1), ("y", 6), ("x", 8)]:
            file.createDimension(side, length)
        for name, sides, values, attributes in [
            ("x", "x", x, {"units": "km", "standard_name": "projection_x_coordinate"}),
            ("y", "y", y, {"units": "km", "standard_name": "projection_y_coordinate"}),
            ("lon", "y x", lon, {"units": "degrees_east", "standard_name": "longitude"}),
            ("lat", "y x", lat, {"units": "degrees_north", "standard_name": "latitude"}),
            ("time", "time", 300, {"units": "seconds since 2025-06-01 00:10:00"}),
            ("crs", "", 0, mapping),
            ("precip_intensity", "time y x", RAMP, {"units": "mm h-1", "grid_mapping": "crs"}),
        ]:
            variable = file.createVariable(name, "f8", sides.split())
            variable.setncatts(attributes)
            variable[...] = values


def grib(folder: Path) -> None:
    """Writes GRIB 1 messages, each from a center, a table, a code, a time indicator, P1 and P2."""
    names = "centre table2Version indicatorOfParameter timeRangeIndicator P1 P2".split()
    shared = {"dataDate": 20250601, "dataTime": 1200, "indicatorOfTypeOfLevel": 1, "Ni": 8, "Nj": 6}
    messages = []
    for numbers in [
        (98, 228, 28, 2, 3, 6),
        (78, 2, 11, 13, 0, 0),
        (78, 2, 61, 13, 0, 1),
        (98, 128, 151, 123, 0, 6),
        (99, 253, 181, 0, 1, 0),
        (98, 128, 170, 0, 1, 0),
    ]:
        message = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib1")
        eccodes.codes_set(message, "deleteLocalDefinition", 1)
        for key, value in (shared | dict(zip(names, numbers))).items():
            eccodes.codes_set(message, key, value)
        eccodes.codes_set_values(message, RAMP.ravel().astype(float))
        messages.append(eccodes.codes_get_message(message))
    (folder / "tables.grib1").write_bytes(b"".join(messages))
    (folder / "padded.grib1.bz2").write_bytes(bz2.compress(messages[0]) + bytes(300))


if __name__ == "__main__":
    for write in [radar, pysteps, grib]:
        write(Path(sys.argv[1]))
