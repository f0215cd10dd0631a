"""Usage: write_inputs.py WHAT FOLDER ARGUMENT... Writes the weather files of one benchmark."""

import datetime
import gzip
import pathlib
import sys
from collections.abc import Callable

import eccodes
import netCDF4
import numpy as np
from scipy import ndimage

SIDE = 200


def write_hour(path: pathlib.Path, start: datetime.datetime, rain: np.ndarray) -> None:
    message = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib2")
    keys = {
        "productDefinitionTemplateNumber": 8, "shortName": "tp", "stepType": "accum",
        "dataDate": int(start.strftime("%Y%m%d")), "dataTime": 100 * start.hour, "stepRange": "0-1",
        "Ni": SIDE, "Nj": SIDE, "bitsPerValue": 12,
        "latitudeOfFirstGridPointInDegrees": 50 + 0.02 * (SIDE - 1),
        "latitudeOfLastGridPointInDegrees": 50.0, "longitudeOfFirstGridPointInDegrees": 0.0,
        "longitudeOfLastGridPointInDegrees": 0.02 * (SIDE - 1),
        "iDirectionIncrementInDegrees": 0.02, "jDirectionIncrementInDegrees": 0.02,
    }
    for key, value in keys.items():
        eccodes.codes_set(message, key, value)
    eccodes.codes_set_values(message, rain.ravel())
    path.write_bytes(eccodes.codes_get_message(message))
    eccodes.codes_release(message)


def drifting_rain(side: int = SIDE) -> Callable[[int, int], np.ndarray]:
    """Returns a function that gives the rain of an hour, displaced by some rows."""
    noise = np.random.default_rng(1).normal(size=(4 * SIDE + 32, 4 * SIDE))
    smooth = ndimage.gaussian_filter(noise, 6)
    rain = 6 * np.maximum(smooth / smooth.std() - 0.7, 0)

    def at_hour(hour: int, error: int) -> np.ndarray:
        row, column = (7 * hour) % 577 + error, (3 * hour) % 593
        return rain[row:row + side, column:column + side]
    return at_hour


def season(folder: pathlib.Path, hours: str) -> None:
    """A small forecast and a radar file for each hour."""
    rain = drifting_rain()
    for name, error in [("model", 5), ("radar", 0)]:
        (folder / name).mkdir()
        for hour in range(int(hours)):
            start = datetime.datetime(2025, 1, 1) + datetime.timedelta(hours=hour)
            path = folder / name / start.strftime("%Y%m%d%H.grib2")
            write_hour(path, start, rain(hour, error))


def write_hours(path: pathlib.Path, rain: np.ndarray, chunks: list[int], member: int = 0) -> None:
    """Writes hourly `rain` as compressed NetCDF-4 in these `chunks`, or else as classic NetCDF."""
    with netCDF4.Dataset(path, "w", format="NETCDF4" if chunks else "NETCDF3_CLASSIC") as file:
        units = ["hours since 2025-01-01", "degrees_north", "degrees_east"]
        for name, count, unit in zip(["time", "lat", "lon"], rain.shape, units):
            file.createDimension(name, count)
            axis = file.createVariable(name, "f8", [name])
            axis.units, axis[:] = unit, (1 + np.arange(count)) * (1 if name == "time" else 0.02)
        start = file.createVariable("forecast_reference_time", "f8")
        start.standard_name, start.units, start[...] = "forecast_reference_time", units[0], 0
        file.createVariable("realization", "i4")[...] = member
        values = file.createVariable(
            "rain", "f4", ["time", "lat", "lon"], zlib=bool(chunks), chunksizes=chunks or None
        )
        values.units, values[:] = "mm/h", rain


def stored(folder: pathlib.Path) -> None:
    """The same rain in files that are stored in different ways."""
    for name, error in [("model", 5), ("radar", 0)]:
        rain = hours_of(drifting_rain(), 372, error)
        write_hours(folder / f"{name}-weeks.nc", rain, [186, 100, 100])
        write_hours(folder / f"{name}-hours.nc", rain, [1, SIDE, SIDE])
        write_hours(folder / f"{name}-small.nc", hours_of(drifting_rain(16), 2400, error), [])
    write_hours(folder / "radar-leads.nc", hours_of(drifting_rain(), 48, 0), [1, SIDE, SIDE])
    for member in range(32):
        path = folder / f"member-{member:02}.nc"
        write_hours(path, hours_of(drifting_rain(), 48, member), [], member)
        path.with_suffix(".nc.gz").write_bytes(gzip.compress(path.read_bytes(), 6))
        path.unlink()


def hours_of(rain: Callable[[int, int], np.ndarray], hours: int, error: int) -> np.ndarray:
    return np.array([rain(hour, error) for hour in range(hours)])


def changed(path: str, values: np.ndarray | None = None, **keys: int | str) -> bytes:
    with open(path, "rb") as file:
        message = eccodes.codes_grib_new_from_file(file)
    for key, value in keys.items():
        eccodes.codes_set(message, key, value)
    if values is not None:
        eccodes.codes_set_values(message, values)
    return eccodes.codes_get_message(message)


def packings(folder: pathlib.Path, path: str) -> None:
    """Rain, and a field that varies everywhere, in each packing; and a file of many messages."""
    with open(path, "rb") as file:
        rain = eccodes.codes_get_values(eccodes.codes_grib_new_from_file(file))
    noise = np.random.default_rng(1).normal(size=(1059, 1799))
    varied = (ndimage.gaussian_filter(noise, 30) + ndimage.gaussian_filter(noise, 2) / 100).ravel()
    kinds = {"complex": "complex_spatial_differencing", "CCSDS": "ccsds", "JPEG 2000": "jpeg"}
    for name, kind in kinds.items():
        for field, values in {"rain": rain, "no dry cell": varied - varied.min()}.items():
            message = changed(
                path, values, packingType=f"grid_{kind}", decimalScaleFactor=0, bitsPerValue=12
            )
            (folder / f"{name}, {field}").write_bytes(message)
    messages = [(folder / f"complex, {field}").read_bytes() for field in ["rain", "no dry cell"]]
    (folder / "many").write_bytes(b"".join(messages * 350))


def day(folder: pathlib.Path, forecast: str, *radars: str) -> None:
    """Copies of the files, with the times of 24 hours."""
    for side in ["model", "radar"]:
        (folder / side).mkdir()
    for hour in range(24):
        name = f"{hour:02}.grib2"
        (folder / "model" / name).write_bytes(changed(forecast, forecastTime=6 + hour))
        (folder / "radar" / name).write_bytes(changed(radars[hour % 2], hour=hour, minute=0))


if __name__ == "__main__":
    writers: dict[str, Callable[..., None]] = {
        "season": season, "stored": stored, "packings": packings, "day": day,
    }
    writers[sys.argv[1]](pathlib.Path(sys.argv[2]), *sys.argv[3:])
