"""Writes the synthetic files of the examples.

archive/ has two models in GRIB 2 and radar in NetCDF, all on one lon-lat grid. regional/ has a
third model, with several variables on a Lambert grid that covers the radar.

Usage: python dev/example_archive.py inst/extdata
"""

import sys
from pathlib import Path

import eccodes
import netCDF4
import numpy as np
import pyproj

LATITUDES = np.round(53.0 - 0.04 * np.arange(60), 2)
LONGITUDES = np.round(3.0 + 0.06 * np.arange(72), 2)
RUNS = (0, 3, 6)
LEADS = 6
# MODELS says how many cells each model's showers stray in each hour of lead time.
MODELS = {"model": 0.8, "baseline": 1.6}

# The regional grid has these rows and columns, metres between them, and center in degrees.
SHAPE = (40, 44)
SPACING = 8000
CENTER = (5.13, 51.82)
# INSTANTS has GRIB's category, number and height in metres for 2t, 10u and 10v.
INSTANTS = ((0, 0, 2), (2, 2, 10), (2, 3, 10))

Keys = dict[str, float | str]
# Places are the rows and the columns of some points, counted in the radar's cells.
Places = tuple[np.ndarray, np.ndarray]
RADAR_CELLS = (np.arange(len(LATITUDES))[:, None], np.arange(len(LONGITUDES))[None, :])

RANDOM = np.random.default_rng(1)
# SHOWERS has the row, column, radius and peak of each shower at midnight.
SHOWERS = RANDOM.uniform([-15, -50, 2, 3], [75, 75, 5, 12], (45, 4))


def rain(hour: float, offsets: np.ndarray, places: Places = RADAR_CELLS) -> np.ndarray:
    """Returns the mm in the half hour up to `hour`, from showers that drift to the north-east."""
    rows, columns = places
    rate = np.zeros(np.broadcast(rows, columns).shape)
    for (row, column, radius, peak), (down, across) in zip(SHOWERS, offsets):
        distance = np.hypot(rows - row - down + hour, columns - column - across - 3 * hour)
        rate += peak * np.exp(-((distance / radius) ** 2))
    return np.round(rate / 2, 1)


def write_radar(path: Path, minute: int) -> None:
    with netCDF4.Dataset(path, "w", format="NETCDF3_CLASSIC") as file:
        file.createDimension("ends", 2)
        axes = {
            "time": ([minute], "minutes since 2025-06-01 00:00"),
            "lat": (LATITUDES, "degrees_north"),
            "lon": (LONGITUDES, "degrees_east"),
        }
        for name, (values, units) in axes.items():
            file.createDimension(name, len(values))
            file.createVariable(name, "f4", (name,))[:] = values
            file[name].units = units
        file["time"].bounds = "time_bounds"
        file.createVariable("time_bounds", "f4", ("time", "ends"))[:] = [[minute - 30, minute]]
        amount = file.createVariable("rain", "i1", tuple(axes), fill_value=-1)
        amount.setncatts({"units": "mm", "scale_factor": 0.1, "cell_methods": "time: sum"})
        amount[0] = np.minimum(rain(minute / 60, np.zeros((len(SHOWERS), 2))), 12.7)


def grib_message(values: np.ndarray, run: int, grid: Keys, product: Keys) -> bytes:
    message = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib2")
    start: Keys = {"centre": 7, "dataDate": 20250601, "dataTime": 100 * run}
    packing: Keys = {"bitsPerValue": 0, "decimalScaleFactor": 1}
    for key, value in {**start, **grid, **product, **packing}.items():
        eccodes.codes_set(message, key, value)
    eccodes.codes_set_values(message, values.ravel())
    eccodes.codes_set(message, "packingType", "grid_complex_spatial_differencing")
    return eccodes.codes_get_message(message)


def radar_grid() -> Keys:
    return {
        "Ni": len(LONGITUDES),
        "Nj": len(LATITUDES),
        "latitudeOfFirstGridPointInDegrees": LATITUDES[0],
        "latitudeOfLastGridPointInDegrees": LATITUDES[-1],
        "longitudeOfFirstGridPointInDegrees": LONGITUDES[0],
        "longitudeOfLastGridPointInDegrees": LONGITUDES[-1],
        "iDirectionIncrementInDegrees": 0.06,
        "jDirectionIncrementInDegrees": 0.04,
    }


def regional_grid() -> tuple[Keys, Places]:
    """Returns a Lambert conformal grid whose rows run from the south, and where its cells lie."""
    lon, lat = CENTER
    projection = pyproj.Proj(proj="lcc", lon_0=lon, lat_0=lat, lat_1=lat, lat_2=lat, R=6371229)
    y, x = (SPACING * (np.arange(count) - (count - 1) / 2) for count in SHAPE)
    longitudes, latitudes = projection(*np.meshgrid(x, y), inverse=True)
    keys: Keys = {
        "gridDefinitionTemplateNumber": 30,
        "shapeOfTheEarth": 6,
        "Nx": SHAPE[1],
        "Ny": SHAPE[0],
        "latitudeOfFirstGridPointInDegrees": latitudes[0, 0],
        "longitudeOfFirstGridPointInDegrees": longitudes[0, 0],
        "LoVInDegrees": lon,
        "LaDInDegrees": lat,
        "Latin1InDegrees": lat,
        "Latin2InDegrees": lat,
        "DxInMetres": SPACING,
        "DyInMetres": SPACING,
        "jScansPositively": 1,
    }
    return keys, ((LATITUDES[0] - latitudes) / 0.04, (longitudes - LONGITUDES[0]) / 0.06)


def total_product(lead: int) -> Keys:
    return {
        "productDefinitionTemplateNumber": 8,
        "parameterCategory": 1,
        "parameterNumber": 8,
        "typeOfStatisticalProcessing": 1,
        "stepRange": f"0-{lead}",
    }


def instant_product(category: int, number: int, height: int, lead: int) -> Keys:
    return {
        "parameterCategory": category,
        "parameterNumber": number,
        "typeOfFirstFixedSurface": 103,
        "scaleFactorOfFirstFixedSurface": 0,
        "scaledValueOfFirstFixedSurface": height,
        "forecastTime": lead,
    }


def run_totals(run: int, strays: np.ndarray, places: Places) -> np.ndarray:
    """Returns the mm since the start of the run, at each hour of lead time."""
    halves = range(1, 2 * LEADS + 1)
    steps = [rain(run + half / 2, strays * (1 + half / 2), places) for half in halves]
    return np.cumsum(steps, axis=0)[1::2]


def weather(hour: int, places: Places) -> list[np.ndarray]:
    """Returns the kelvin of a morning that warms up, and a south-west wind's u and v in m/s."""
    rows, columns = places
    wave = np.sin((columns - rows / 2 - 3 * hour) / 15)
    kelvin = 289 - 4 * np.cos(np.pi * (hour - 3) / 12) + rows / 30 + wave / 2
    return [kelvin, 6 - columns / 40 + 2 * wave, 3 - rows / 60 - wave]


def write_run(path: Path, run: int, error: float) -> None:
    totals = run_totals(run, RANDOM.normal(0, error, (len(SHOWERS), 2)), RADAR_CELLS)
    messages = [
        grib_message(total, run, radar_grid(), total_product(lead))
        for lead, total in enumerate(totals, 1)
    ]
    path.write_bytes(b"".join(messages))


def write_regional_run(path: Path, run: int) -> None:
    grid, places = regional_grid()
    strays = np.random.default_rng([2, run]).normal(0, 0.6, (len(SHOWERS), 2))
    messages = []
    for lead, total in enumerate(run_totals(run, strays, places), 1):
        messages.append(grib_message(total, run, grid, total_product(lead)))
        for codes, values in zip(INSTANTS, weather(run + lead, places)):
            messages.append(grib_message(values, run, grid, instant_product(*codes, lead)))
    path.write_bytes(b"".join(messages))


def write_archive(folder: Path) -> None:
    for name in ["radar", *MODELS]:
        (folder / name).mkdir(parents=True, exist_ok=True)
    for minute in range(30, 60 * (RUNS[-1] + LEADS) + 1, 30):
        write_radar(folder / "radar" / f"20250601{minute // 60:02}{minute % 60:02}.nc", minute)
    for name, error in MODELS.items():
        for run in RUNS:
            write_run(folder / name / f"20250601{run:02}.grib2", run, error)


def write_regional(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for run in RUNS:
        write_regional_run(folder / f"20250601{run:02}.grib2", run)


if __name__ == "__main__":
    write_archive(Path(sys.argv[1]) / "archive")
    write_regional(Path(sys.argv[1]) / "regional")
