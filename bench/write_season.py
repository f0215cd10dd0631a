"""Usage: write_season.py HOURS FOLDER. Writes a forecast and a radar file for each hour."""

import datetime
import pathlib
import sys

import eccodes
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


def main(hours: int, folder: pathlib.Path) -> None:
    noise = np.random.default_rng(1).normal(size=(4 * SIDE, 4 * SIDE))
    smooth = ndimage.gaussian_filter(noise, 6)
    rain = 6 * np.maximum(smooth / smooth.std() - 0.7, 0)
    for name, error in [("model", 5), ("radar", 0)]:
        (folder / name).mkdir(parents=True)
        for hour in range(hours):
            start = datetime.datetime(2025, 1, 1) + datetime.timedelta(hours=hour)
            row, column = (7 * hour) % 577 + error, (3 * hour) % 593
            part = rain[row:row + SIDE, column:column + SIDE]
            write_hour(folder / name / start.strftime("%Y%m%d%H.grib2"), start, part)


if __name__ == "__main__":
    main(int(sys.argv[1]), pathlib.Path(sys.argv[2]))
