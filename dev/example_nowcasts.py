"""Has pysteps make and export three models' nowcasts of synthetic rain, for the vignette.

Usage: example_nowcasts.py inst/extdata/nowcasts
"""

import sys
from datetime import datetime, timedelta
from pathlib import Path
from typing import TypeAlias

import netCDF4
import numpy as np
from numpy.typing import NDArray
from pysteps import io, motion, nowcasts

Array: TypeAlias = NDArray[np.float64]

SIDE, FRAMES, LEADS = 64, 15, 6
START = datetime(2025, 6, 1, 12)
PROJECTION = "+proj=aea +lon_0=10 +lat_0=50 +lat_1=48 +lat_2=52 +ellps=WGS84"
METADATA = {
    "projection": PROJECTION, "unit": "mm/h", "yorigin": "upper", "cartesian_unit": "m",
    "x1": 0.0, "y1": 0.0, "x2": 2000.0 * SIDE, "y2": 2000.0 * SIDE,
}
DRY_DECIBELS, WET_DECIBELS = -15.0, -10.0


def radar_rates() -> Array:
    """Returns rain in mm/h that drifts east, and whose small features change the fastest."""
    random = np.random.default_rng(4)
    down, across = np.meshgrid(*[np.fft.fftfreq(2 * SIDE)] * 2, indexing="ij")
    waves = np.hypot(down, across)
    memory = np.exp(-1.5 * waves)
    state = np.fft.fft2(random.normal(size=waves.shape))
    frames = []
    for _ in range(FRAMES):
        fresh = np.fft.fft2(random.normal(size=waves.shape))
        state = memory * state * np.exp(-2j * np.pi * across) + np.sqrt(1 - memory**2) * fresh
        field = np.fft.ifft2(state * (waves**2 + 0.03**2) ** -0.9).real[:SIDE, :SIDE]
        frames.append(field / field.std())
    return np.round(np.maximum(1.5 * np.expm1(np.array(frames) - 0.1), 0), 1)


def export(rates: Array, folder: Path, start: datetime) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    exporter = io.initialize_forecast_exporter_netcdf(
        str(folder), f"{start:%Y%m%d%H%M}", start, 10, rates.shape[-3], (SIDE, SIDE), METADATA,
        n_ens_members=rates.shape[0] if rates.ndim == 4 else 1, datatype=np.int16,
        scale_factor=0.1, offset=0.0, fill_value=-1,
    )
    io.export_forecast_dataset(rates, exporter)
    io.close_forecast_files(exporter)


def write_radar(rates: Array, path: Path) -> None:
    centers = 2000.0 * (np.arange(SIDE) + 0.5)
    with netCDF4.Dataset(path, "w") as file:
        file.projection = PROJECTION
        for name, values, attributes in [
            ("time", 10.0 * np.arange(FRAMES), {"units": f"minutes since {START}"}),
            ("y", centers[::-1], {"units": "m", "standard_name": "projection_y_coordinate"}),
            ("x", centers, {"units": "m", "standard_name": "projection_x_coordinate"}),
        ]:
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", name).setncatts(attributes)
            file[name][:] = values
        rain = file.createVariable("rain_rate", "i2", ("time", "y", "x"), zlib=True)
        rain.setncatts({"units": "mm h-1", "scale_factor": 0.1, "cell_methods": "time: point"})
        rain[:] = rates


def main(folder: Path) -> None:
    rates = radar_rates()
    decibels = np.where(rates >= 0.1, 10 * np.log10(np.maximum(rates, 0.1)), DRY_DECIBELS)
    shared = {"n_cascade_levels": 5, "precip_thr": WET_DECIBELS}
    ensemble = {"n_ens_members": 6, "kmperpixel": 2, "timestep": 10, "seed": 1}
    for last in (2, 5, 8):
        past = decibels[last - 2:last + 1]
        wind = motion.get_method("LK")(past)
        models = {
            "extrapolation": nowcasts.get_method("extrapolation")(past[-1], wind, LEADS),
            "sprog": nowcasts.get_method("sprog")(past, wind, LEADS, **shared),
            "steps": nowcasts.get_method("steps")(past, wind, LEADS, **shared, **ensemble),
        }
        for name, forecast in models.items():
            # What blows in from beyond the grid is taken as dry.
            forecast_rates = np.where(forecast >= WET_DECIBELS, 10 ** (forecast / 10), 0)
            export(forecast_rates, folder / name, START + timedelta(minutes=10 * last))
    write_radar(rates, folder / "radar.nc")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
