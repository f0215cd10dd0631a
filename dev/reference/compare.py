"""Compares our readers with ecCodes, netCDF-C and h5py: compare.py DUMP FILE...

DUMP is the example `dump` of the crate smoothier-formats. Prints each difference and each refusal,
and exits with 1 if there was a difference.
"""

import bz2
import gzip
import re
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

import eccodes
import h5py
import netCDF4
import numpy as np
import pyproj

Slice = dict[str, Any]
ARRAYS = {"x", "y", "corners", "points", "values"}
NUMBERS = {"valid", "period", "reference", "level", "member"}
# Two centers may differ by this share of a cell. KNMI rounds its corners by almost as much.
TOLERANCE = 0.06
# Two points of a list may differ by this many degrees, as distance() measures them.
POINT_TOLERANCE = 2e-3
STATISTICS = {
    **{"instant": "instant", "accum": "sum", "sum": "sum", "avg": "mean", "mean": "mean"},
    **{"max": "maximum", "min": "minimum", "sd": "deviation", "stdev": "deviation"},
}


def dump(program: str, path: Path) -> tuple[Slice, list[Slice]]:
    """Returns what our reader says of the file, and of each of its slices."""
    records: list[Slice] = [{}]
    with subprocess.Popen([program, "--binary", path], stdout=subprocess.PIPE) as process:
        assert process.stdout
        while line := process.stdout.readline():
            key, _, text = line.decode().rstrip("\n").partition("\t")
            if key == "slice":
                records.append({"names": text.split("\t")})
            elif key in ARRAYS:
                records[-1][key] = np.frombuffer(process.stdout.read(8 * int(text)), "<f8")
            elif key == "shape":
                records[-1][key] = tuple(map(int, text.split()))
            else:
                records[-1][key] = float(text) if key in NUMBERS else text
    if process.returncode:
        raise RuntimeError(f"dump ended with {process.returncode} on {path}")
    return records[0], records[1:]


def seconds(text: str, form: str = "%Y%m%d%H%M%S") -> float:
    return datetime.strptime(text, form).replace(tzinfo=timezone.utc).timestamp()


def inverse(crs: Any, x: Any, y: Any) -> Any:
    """Returns the longitudes and latitudes of projected points, as PROJ computes them."""
    if isinstance(crs, str) and "ob_tran" not in crs:
        return np.array(pyproj.Proj(crs)(x, y, inverse=True))
    system = pyproj.CRS(f"{crs} +R=6371229" if isinstance(crs, str) else crs)
    globe = system.source_crs if system.is_derived else system.geodetic_crs
    return np.array(pyproj.Transformer.from_crs(system, globe, always_xy=True).transform(x, y))


def lattice(shape: tuple[int, ...]) -> Any:
    """Returns the rows and columns of the cells whose places are compared."""
    return np.ix_(*(np.unique(np.linspace(0, side - 1, 40).astype(int)) for side in shape))


def on_axes(crs: Any, x: Any, y: Any) -> Any:
    rows, columns = lattice((len(y), len(x)))
    return inverse(crs, *np.meshgrid(x[columns.ravel()], y[rows.ravel()]))


def sampled(longitudes: Any, latitudes: Any) -> Any:
    return np.array([part[lattice(part.shape)] for part in (longitudes, latitudes)], float)


def distance(first: Any, second: Any) -> Any:
    """Returns the distance between nearby places, in degrees of a great circle."""
    east = (first[0] - second[0] + 180) % 360 - 180
    return np.hypot(east * np.cos(np.radians(first[1])), first[1] - second[1])


def place_differences(ours: Slice, theirs: Any) -> Iterator[str]:
    if "points" in ours:
        places = sampled(*np.moveaxis(ours["points"].reshape(*ours["shape"], 2), 2, 0))
    elif ours.get("crs"):
        places = on_axes(ours["crs"], ours["x"], ours["y"])
        ends = places[:, [0, -1], [0, -1]]
        corners = ours.get("corners", np.full(4, np.nan)).reshape(2, 2).T
        if not (distance(ends, corners)[np.isfinite(ends[0])] < 1e-6).all():
            yield f"our projection gives {corners.T.tolist()}, and PROJ {ends.T.tolist()}"
    else:
        yield "no coordinates"
        return
    steps = distance(theirs[:, :, 1:], theirs[:, :, :-1])
    cell = np.nanmedian(steps) * steps.shape[1] / (ours["shape"][1] - 1) if steps.size else 1e-3
    worst = np.nanmax(distance(places, theirs)) / cell
    if not worst <= TOLERANCE:
        yield f"centers differ by {worst:.3g} cells"


def differences(ours: Slice, theirs: Slice) -> Iterator[str]:
    for key in sorted((NUMBERS | {"statistic"}) & theirs.keys()):
        if ours.get(key) != theirs[key]:
            yield f"{key} is {ours.get(key)}, not {theirs[key]}"
    if "name" in theirs and theirs["name"] not in ours["names"] + ours["plain"].split("\t"):
        yield f"does not answer to {theirs['name']}"
    values = theirs["values"]
    if ours["shape"] != values.shape:
        yield f"shape is {ours['shape']}, not {values.shape}"
        return
    margin = 2e-7 * np.abs(values[np.isfinite(values)]).max(initial=0)
    is_same = np.isclose(ours["values"], values.ravel(), rtol=0, atol=margin, equal_nan=True)
    if not is_same.all():
        first = np.argmin(is_same)
        yield f"{(~is_same).sum()} values differ: {ours['values'][first]}, not {values.flat[first]}"
    if "points" in theirs and "points" in ours:
        worst = distance(ours["points"].reshape(-1, 2).T, theirs["points"]).max()
        if worst > POINT_TOLERANCE:
            yield f"points differ by {worst:.3g}"
    if "places" in theirs:
        yield from place_differences(ours, theirs["places"])
    for key in {"x", "y"} & theirs.keys() & ours.keys():
        if not np.allclose(ours[key], theirs[key]):
            yield f"{key} differs"


def grib_statistic(get: Any) -> str:
    if get("probabilityType", "") or get("marsType", "") in ["fp", "ep"]:
        return "probability"
    if get("percentileValue", ""):
        return "percentile"
    if get("derivedForecast") in [2, 3, 4, 7, 10] or get("typeOfGeneratingProcess") in [6, 7]:
        return "deviation"
    by_name = {"tmax": "maximum", "mx2t": "maximum", "tmin": "minimum", "mn2t": "minimum"}
    by_type = {"es": "deviation"}.get(get("marsType", ""))
    by_step = STATISTICS.get(get("stepType", ""), "unknown")
    return by_name.get(get("shortName", "")) or by_type or by_step


def grib_slice(message: Any, ours: Slice) -> Slice:
    def get(key: str, default: Any = 0) -> Any:
        is_defined = eccodes.codes_is_defined(message, key)
        return eccodes.codes_get(message, key, type(default)) if is_defined else default

    is_points = get("gridType", "").startswith(("reduced", "unstructured", "healpix"))

    def in_rows(cells: Any) -> Any:
        if is_points:
            return cells.reshape(1, -1)
        order = "F" if get("jPointsAreConsecutive") else "C"
        return cells.reshape((get("Nj"), get("Ni")), order=order)

    eccodes.codes_set(message, "missingValue", 1e36)
    values = in_rows(eccodes.codes_get_values(message))
    values[values == 1e36] = np.nan
    if get("alternativeRowScanning"):
        lines = values.T if get("jPointsAreConsecutive") else values
        lines[1::2] = lines[1::2, ::-1]
    theirs: Slice = {"values": values}
    # ecCodes places the cells of most grids as if they were scanned in the commonest way.
    is_plain = get("gridType", "") == "regular_ll"
    modes = [0, 64] if get("gridType", "").endswith(("_ll", "_gg")) else [64]
    # ecCodes also ignores the flag by which edition 1 centers a projection on the south pole.
    if (get("edition"), get("dataRepresentationType"), get("projectionCentreFlag")) == (1, 5, 128):
        modes = []
    if "points" in ours:
        keys = ["longitudes", "latitudes"]
        theirs["points"] = np.array([eccodes.codes_get_array(message, key) for key in keys])
    elif (
        not is_points and not get("alternativeRowScanning")
        and (is_plain or get("scanningMode") in modes)
    ):
        places = (eccodes.codes_get_array(message, key) for key in ["longitudes", "latitudes"])
        theirs["places"] = sampled(*map(in_rows, places))
    reference = seconds(f"{get('dataDate'):08}{get('dataTime'):04}{get('second'):02}")
    if get("discipline") == 209:
        codes = [-999] if ours["units"] == "dBZ" else [-1, -3]
        values[np.isin(values.round(3), codes)] = np.nan
        return theirs | {"valid": reference}
    theirs["reference"] = reference
    theirs["valid"] = seconds(f"{get('validityDate'):08}{get('validityTime'):04}00")
    # ecCodes leaves a total since the start of the run an instant, if its header does.
    if get("stepType", "") != "instant" or ours["statistic"] != "sum":
        eccodes.codes_set(message, "stepUnits", "s")
        theirs["period"] = get("endStep") - get("startStep")
        theirs["statistic"] = grib_statistic(get)
    if ours["units"] and get("shortName", "") != "unknown":
        theirs["name"] = get("shortName", "")
    if get("typeOfLevel", "") in ["isobaricInhPa", "heightAboveGround", "hybrid"]:
        theirs["level"] = get("level", 0.0)
    if get("numberOfForecastsInEnsemble") and not get("derivedForecast", ""):
        theirs["member"] = get("number")
    return theirs


def grib(path: Path, slices: list[Slice]) -> Iterator[Slice]:
    eccodes.codes_grib_multi_support_on()
    with path.open("rb") as file:
        eccodes.codes_grib_multi_support_reset_file(file)
        messages: list[Any] = list(iter(lambda: eccodes.codes_grib_new_from_file(file), None))
    # ecCodes passes over a damaged message, which our reader lists as a slice with no name.
    slices[:] = [ours for ours in slices if ours["names"] != [""]]
    for message, ours in zip(messages, slices, strict=True):
        yield {} if "error" in ours else grib_slice(message, ours)
        eccodes.codes_release(message)


def nearest(variable: Any, name: str) -> Any:
    group = variable.group()
    while group is not None and name not in group.variables:
        group = group.parent
    return None if group is None else group.variables[name]


def netcdf_plane(variable: Any) -> list[int]:
    """Returns the places of y and x among a variable's dimensions."""
    names = [name.lower() for name in variable.dimensions]
    patterns = [r"r?lat.*|n?y\d?|south_north.*", r"r?lon.*|n?x\d?|west_east.*"]
    matches = [
        [axis for axis, name in enumerate(names) if re.fullmatch(pattern, name)]
        for pattern in patterns
    ]
    return [matches[0][0], matches[1][0]] if all(matches) else [len(names) - 2, len(names) - 1]


def netcdf_times(variable: Any, place: dict[str, int]) -> Slice:
    def dates(coordinate: Any, numbers: Any) -> Any:
        index = tuple(place.get(name, slice(None)) for name in numbers.dimensions)
        calendar = getattr(coordinate, "calendar", "standard")
        moments = np.ravel(netCDF4.num2date(numbers[index or ...], coordinate.units, calendar))
        return [seconds(date.strftime("%Y%m%d%H%M%S")) for date in moments]

    theirs: Slice = {}
    for name in ["time", "valid_time", "start_time", "forecast_reference_time"]:
        time = nearest(variable, name)
        if time is None or "since" not in getattr(time, "units", ""):
            continue
        if getattr(time, "calendar", "") == "360_day" or set(time.dimensions) - set(place):
            continue
        if name == "start_time":
            theirs["period"] = theirs["valid"] - dates(time, time)[0]
        elif getattr(time, "standard_name", name) == "forecast_reference_time":
            theirs["reference"] = dates(time, time)[0]
        elif hasattr(time, "bounds") and "point" not in getattr(variable, "cell_methods", ""):
            start, end = dates(time, nearest(variable, time.bounds))
            theirs |= {"valid": end, "period": end - start}
        else:
            theirs["valid"] = dates(time, time)[0]
    if (times := nearest(variable, "Times")) is not None:
        theirs["valid"] = seconds(times[place["Time"]].tobytes().decode(), "%Y-%m-%d_%H:%M:%S")
    return theirs


def netcdf_places(variable: Any, sides: list[str], place: dict[str, int]) -> Slice:
    named = [nearest(variable, name) for name in getattr(variable, "coordinates", "").split()]
    curved = {
        getattr(coordinate, "units", "")[-4:]: coordinate[
            tuple(place.get(name, slice(None)) for name in dimensions)
        ]
        for coordinate in named
        if coordinate is not None and (dimensions := list(coordinate.dimensions))[-2:] == sides
    }
    if {"east", "orth"} <= curved.keys():
        return {"places": sampled(curved["east"], curved["orth"])}
    beside = {coordinate.dimensions: coordinate for coordinate in named if coordinate is not None}
    y, x = axes = [beside.get((name,), nearest(variable, name)) for name in sides]
    if any(axis is None for axis in axes):
        return {}
    unit = 1000.0 if getattr(x, "units", "") == "km" else 1.0
    centers = {"x": unit * np.array(x[:], float), "y": unit * np.array(y[:], float)}
    if getattr(x, "units", "") == "degrees_east":
        return {"places": on_axes("+proj=longlat", **centers)}
    mapping = nearest(variable, getattr(variable, "grid_mapping", "").split(":")[0])
    if mapping is None:
        return centers
    attributes = mapping.__dict__
    attributes |= {key: unit * attributes[key] for key in attributes if key.startswith("false_")}
    return {"places": on_axes(pyproj.CRS.from_cf(attributes), **centers)}


def netcdf_points(variable: Any, count: int) -> Iterator[Slice]:
    axis = variable.shape.index(count)
    cells = np.moveaxis(np.ma.filled(variable[:].astype(float), np.nan), axis, -1)
    others = [name for name in variable.dimensions if name != variable.dimensions[axis]]
    for index in np.ndindex(cells.shape[:-1]):
        yield netcdf_times(variable, dict(zip(others, index))) | {"values": cells[index][None]}


def netcdf(path: Path, slices: list[Slice]) -> Iterator[Slice]:
    with netCDF4.Dataset(path) as file:
        for name in dict.fromkeys(ours["names"][0] for ours in slices):
            variable = file[name]
            first_slice = next(ours for ours in slices if ours["names"][0] == name)
            if first_slice["grid"] == "unstructured":
                yield from netcdf_points(variable, first_slice["shape"][1])
                continue
            plane = netcdf_plane(variable)
            cells = np.ma.filled(variable[:].astype(float), np.nan)
            if (counter := nearest(variable, f"I_{name}")) is not None:
                cells += file.BUCKET_MM * counter[:]
            cells = np.moveaxis(cells, plane, [-2, -1])
            sides = [variable.dimensions[axis] for axis in plane]
            others = [dimension for dimension in variable.dimensions if dimension not in sides]
            for index in np.ndindex(cells.shape[:-2]):
                place = dict(zip(others, index))
                theirs = netcdf_times(variable, place) | netcdf_places(variable, sides, place)
                yield theirs | {"values": cells[index]}


def attributes(file: Any, *paths: str) -> Slice:
    """Returns the attributes of the groups at some `paths`. A later group overrides an earlier."""
    pairs = [pair for path in paths if path in file for pair in file[path].attrs.items()]
    first = {name: np.ravel(np.array(value).tolist())[0] for name, value in pairs if np.size(value)}
    return {name: x.decode() if isinstance(x, bytes) else x.item() for name, x in first.items()}


def odim(path: Path, slices: list[Slice]) -> Iterator[Slice]:
    with h5py.File(path) as file:
        for ours in slices:
            image = file[ours["names"][-1]]
            groups = ["", image.parent.parent.name, image.parent.name]
            what, where = (
                attributes(file, *(f"{group}/{kind}" for group in groups))
                for kind in ["what", "where"]
            )
            stored = image[:].astype(float)
            offset = what.get("offset", 0.0)
            values = stored * what.get("gain", 1.0) + offset
            values[stored == what.get("undetect")] = min(offset, -32) * (ours["units"] == "dBZ")
            values[stored == what.get("nodata")] = np.nan
            theirs = {"values": values, "name": what["quantity"]}
            theirs["valid"] = seconds(what["date"] + what["time"])
            if sum(other["names"][0] == what["quantity"] for other in slices) > 1:
                theirs["valid"] = seconds(what["enddate"] + what["endtime"])
            if what["quantity"] == "ACRR":
                start = seconds(what["startdate"] + what["starttime"])
                end = seconds(what["enddate"] + what["endtime"])
                theirs |= {"valid": end, "period": end - start}
            projection = pyproj.Proj(where["projdef"])
            west, south = projection(where["LL_lon"], where["LL_lat"])
            east, north = projection(where["UR_lon"], where["UR_lat"])
            east += 360 * (east < west)
            y = north + (np.arange(image.shape[0]) + 0.5) * (south - north) / image.shape[0]
            x = west + (np.arange(image.shape[1]) + 0.5) * (east - west) / image.shape[1]
            yield theirs | {"places": on_axes(where["projdef"], x, y)}


def knmi(path: Path, slices: list[Slice]) -> Iterator[Slice]:
    with h5py.File(path) as file:
        for ours in slices:
            image = file[ours["names"][-1]]
            group = image.parent.name
            about = attributes(file, "overview", group, f"{group}/calibration")
            formula = about["calibration_formulas"].replace(" ", "").replace("+-", "-")
            scale, offset = map(float, formula.removeprefix("GEO=").split("*PV"))
            # As in pysteps, only the largest stored number is missing. KNMI's 0 is "no echo".
            is_missing = image[:] == np.iinfo(image.dtype).max
            is_missing |= image[:] == about["calibration_out_of_image"]
            values = np.where(is_missing, np.nan, scale * image[:] + offset)
            end = about.get("image_datetime_valid", about["product_datetime_end"])
            # Our reader uses the offsets, so the corners give an independent check of the same
            # places.
            crs = attributes(file, "geographic/map_projection")["projection_proj4_params"]
            crs = re.sub(r"(\+[ab]=[\d.]+)", r"\1e3", crs)
            corners = file["geographic"].attrs["geo_product_corners"].reshape(4, 2)
            x, y = pyproj.Proj(crs)(*corners.T)
            rows, columns = ((np.arange(side) + 0.5) / side for side in image.shape)
            places = on_axes(crs, x[1] + columns * (x[3] - x[1]), y[1] + rows * (y[3] - y[1]))
            valid = seconds(end, "%d-%b-%Y;%H:%M:%S.%f")
            yield {"values": values, "valid": valid, "places": places}


def compare(program: str, path: Path, scratch: Path) -> list[list[str]]:
    """Returns the differences of each slice that was compared."""
    file, slices = dump(program, path)
    for reason in {record["error"] for record in [file, *slices] if "error" in record}:
        print(f"refused: {path.name} {reason}")
    if "error" in file:
        return []
    for start, expand in [(b"\x1f\x8b", gzip.decompress), (b"BZh", bz2.decompress)]:
        if (whole := path.read_bytes()).startswith(start):
            scratch.write_bytes(expand(whole))
            path = scratch
    reader = {"grib": grib, "netcdf": netcdf, "odim": odim, "knmi": knmi}[file["format"]]
    pairs = zip(slices, list(reader(path, slices)), strict=True)
    return [
        [f"{ours['names'][0]}: {difference}" for difference in differences(ours, theirs)]
        for ours, theirs in pairs
        if "error" not in ours
    ]


def main() -> int:
    program, *paths = sys.argv[1:]
    warnings.simplefilter("ignore")
    files = []
    with tempfile.TemporaryDirectory() as folder:
        for path in map(Path, paths):
            try:
                by_slice = compare(program, path, Path(folder) / "inflated")
            except Exception as error:
                by_slice = [[f"could not be compared: {error!r}"]]
            for difference in dict.fromkeys(sum(by_slice, [])):
                print(f"DIFFERS: {path.name} {difference}")
            files += [[not faults for faults in by_slice]] if by_slice else []
    slices = [agrees for agreements in files for agrees in agreements]
    print(f"{sum(slices)} of {len(slices)} slices agree", end=", ")
    print(f"and {sum(map(all, files))} of {len(files)} files")
    return int(not all(slices))


if __name__ == "__main__":
    sys.exit(main())
