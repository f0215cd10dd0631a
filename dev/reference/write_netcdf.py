"""Writes the NetCDF fixtures."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations
from typing import Any

import netCDF4
import numpy as np
import pyproj
from catalog import COLUMNS, ROWS, Catalog, Expected, Pattern

Slices = Iterator[Expected]
LONGITUDES, LATITUDES = 4 + 0.5 * np.arange(COLUMNS), 50 + 0.25 * np.arange(ROWS)
PLACES = np.meshgrid(LONGITUDES, LATITUDES)
HOURS = "hours since 2025-06-01 06:00:00"


def put(group: Any, name: str, sides: str, cells: Any, kind: Any = "f8", **attributes: Any) -> None:
    """Writes `cells` as they are. `storage` holds the options of `createVariable`."""
    for side, length in zip(sides.split(), np.shape(cells)):
        if side not in group.dimensions and side not in getattr(group.parent, "dimensions", []):
            group.createDimension(side, length)
    options = attributes.pop("storage", {}) | {"fill_value": attributes.pop("_FillValue", None)}
    variable = group.createVariable(name, kind, sides.split(), **options)
    variable.set_auto_maskandscale(False)
    variable.setncatts(attributes)
    variable[...] = np.asarray(cells).astype(object if kind is str else kind)


def axes(group: Any) -> None:
    put(group, "lat", "lat", LATITUDES, units="degrees_north")
    put(group, "lon", "lon", LONGITUDES, units="degrees_east")


def stack(
    group: Any, name: str, sides: str, slices: list[Expected], shape: Any = (), **attributes: Any
) -> Slices:
    """Writes a variable of `slices`, whose other dimensions come first and have this `shape`."""
    cells = np.reshape([expected.pattern.values() for expected in slices], (*shape, ROWS, COLUMNS))
    put(group, name, sides, cells, attributes.pop("kind", "f4"), units="mm", **attributes)
    yield from slices


def rain(name: str, seed: int = 0, places: Any = PLACES, **details: Any) -> Expected:
    return Expected(name, "mm", places, Pattern(seed), **details)


def codings(file: Any) -> Slices:
    axes(file)
    plain, packed = Pattern(1, 1, 0, True), Pattern(2, 0.1, 5, True)
    packing = {"scale_factor": np.float32(0.1), "add_offset": np.float32(5)}
    unsigned = {"_Unsigned": "true", "scale_factor": 0.5}
    cases: list[tuple[str, str, Pattern, float, float, dict[str, Any]]] = [
        ("packed", "i2", packed, 0, -1, packing | {"_FillValue": -1}),
        ("negative", "i1", Pattern(3, -2, 1), 0, 0, {"scale_factor": -2.0, "add_offset": 1.0}),
        ("unsigned1", "i1", Pattern(4, 0.5, 60, True), 120, -1, unsigned | {"_FillValue": -1}),
        ("unsigned2", "i2", Pattern(5, 0.5, 2e4, True), 4e4, -1, unsigned | {"_FillValue": -1}),
        ("not_a_number", "f4", plain, 0, np.nan, {"_FillValue": np.nan}),
        ("two_codes", "f4", plain, 0, -9.9, {"_FillValue": -1, "missing_value": np.float32(-9.9)}),
        ("code_list", "i4", plain, 0, -2, {"missing_value": np.array([-1, -2], "i4")}),
        ("least", "f4", plain, 0, -0.5, {"valid_min": np.float32(0)}),
        ("most", "f8", plain, 0, 22.5, {"valid_max": 22.0}),
        ("range", "i2", packed, 0, 23, packing | {"valid_range": np.array([0, 22], "i2")}),
        ("byte", "i1", Pattern(6, 1, -126), -126, 0, {}),
    ]
    wide = [] if file.data_model == "NETCDF3_CLASSIC" else ["u2", "u4", "i8", "u8"]
    for kind in ["i2", "i4", "f4", "f8", *wide]:
        cases.append((f"default_{kind}", kind, plain, 0, netCDF4.default_fillvals[kind], {}))
    for name, kind, pattern, shift, code, attributes in cases:
        cells = (pattern.counts() + (int(shift) if kind[0] != "f" else 0.0)).astype(kind)
        put(file, name, "lat lon", cells.filled(code), kind, units="mm", **attributes)
        yield Expected(name, "mm", PLACES, pattern)


def orders(file: Any) -> Slices:
    axes(file)
    put(file, "time", "time", [1, 2], units=HOURS)
    sides = ["time", "lat", "lon"]
    for number, order in enumerate(permutations(range(3))):
        slices = [rain(f"order{number}", number + hour, valid=60 * hour) for hour in [1, 2]]
        cells = np.transpose([expected.pattern.values() for expected in slices], order)
        put(file, f"order{number}", " ".join(sides[i] for i in order), cells, "f4", units="mm")
        yield from slices


def records(file: Any) -> Slices:
    """Writes records that need padding, and times that mark the middle of their bounds."""
    axes(file)
    file.createDimension("time", None)
    put(file, "flag", "time", [1, 2], "i1")
    units = "days since 1900-1-1 0:0:0"
    bounds = 45807.25 + np.array([[0, 1], [1, 2]]) / 24
    put(file, "time", "time", bounds.mean(1), units=units, bounds="time_bnds", calendar="gregorian")
    put(file, "time_bnds", "time nv", bounds)
    slices = [rain("rain", hour, valid=60 * hour, period=60) for hour in [1, 2]]
    yield from stack(file, "rain", "time lat lon", slices, [2], cell_methods="time: sum")


def ensemble(file: Any) -> Slices:
    axes(file)
    put(file, "time", "time", [3], "i4", units="hours since 2025-06-01T08:00:00+02:00")
    put(file, "run", "", 0, units=HOURS, standard_name="forecast_reference_time")
    put(file, "draw", "draw", [3, 5], "i4", standard_name="realization")
    put(file, "p", "p", [85000, 50000], units="Pa")
    put(file, "h", "", 2, units="m", positive="up")
    put(file, "one", "", 9, "i4", standard_name="realization")
    times = {"valid": 180, "reference": 0}
    slices = [rain("all", m + p, member=m, level=p, **times) for m in [3, 5] for p in [850, 500]]
    yield from stack(file, "all", "time draw p lat lon", slices, [1, 2, 2], coordinates="run")
    single = [rain("single", member=9, level=2, **times)]
    yield from stack(file, "single", "lat lon", single, coordinates="time run h one")


def leads(file: Any) -> Slices:
    """Writes a variable by run and by lead, with no valid time."""
    axes(file)
    put(file, "time", "time", [0, 12], units=HOURS, standard_name="forecast_reference_time")
    attributes = {"standard_name": "forecast_period", "bounds": "ends"}
    put(file, "step", "step", [30, 60], "i4", units="minutes", **attributes)
    put(file, "ends", "step nv", [[0, 30], [30, 60]], "i4")
    pairs = [(run, run + lead) for run in [0, 720] for lead in [30, 60]]
    slices = [rain("rain", end, valid=end, period=30, reference=run) for run, end in pairs]
    yield from stack(file, "rain", "time step lat lon", slices, [2, 2])


def one_lead(file: Any) -> Slices:
    """Writes one lead as machine-learning models do, with percentiles."""
    axes(file)
    put(file, "time", "time", [0], units=HOURS, standard_name="time")
    put(file, "horizon", "horizon", [86400 * 10**9], units="nanoseconds")
    put(file, "percentile", "percentile", [10, 90], units="%")
    slices = [rain("rain", x, valid=1440, reference=0, level=x) for x in [10, 90]]
    yield from stack(file, "rain", "time horizon percentile lat lon", slices, [1, 1, 2])


def producers(file: Any) -> Slices:
    """Writes the attributes of MET and of GFE, beside a pole that no variable names."""
    axes(file)
    pole = {"grid_north_pole_latitude": 40.0, "grid_north_pole_longitude": -170.0}
    put(file, "pole", "", 0, "i4", grid_mapping_name="rotated_latitude_longitude", **pole)
    run = 1748757600
    met = {"init_time_ut": str(run), "valid_time_ut": str(run + 7200), "accum_time_sec": 3600}
    expected = rain("APCP_01", valid=120, period=60, reference=0)
    yield from stack(file, "APCP_01", "lat lon", [expected], **met)
    ends = np.array([0, 3600, 3600, 10800], "i4") + run
    slices = [rain("QPF", 1, valid=60, period=60), rain("QPF", 2, valid=180, period=120)]
    yield from stack(file, "QPF", "DIM_2 lat lon", slices, [2], validTimes=ends, rateDependent=1)


def well_known_text(file: Any) -> Slices:
    """Writes coordinate systems that only `crs_wkt` gives in full."""
    for code, west, south in [(3857, 5e5, 6e6), (3035, 4e6, 3e6), (32632, 4e5, 55e5)]:
        crs = pyproj.CRS.from_epsg(code)
        x, y = west + 1e3 * np.arange(COLUMNS), south + 1e3 * np.arange(ROWS)
        put(file, f"x{code}", f"x{code}", x, units="m", standard_name="projection_x_coordinate")
        put(file, f"y{code}", f"y{code}", y, units="m", standard_name="projection_y_coordinate")
        put(file, f"crs{code}", "", 0, "i4", crs_wkt=crs.to_wkt())
        inverse = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
        expected = rain(f"rain{code}", places=inverse.transform(*np.meshgrid(x, y)))
        sides = f"y{code} x{code}"
        yield from stack(file, expected.names, sides, [expected], grid_mapping=f"crs{code}")


def bureau(file: Any) -> Slices:
    """Writes the scalar times of the Australian Bureau of Meteorology."""
    axes(file)
    units = "seconds since 1970-01-01 00:00:00 UTC"
    put(file, "valid_time", "", 1748758200, "i8", units=units, standard_name="time")
    put(file, "start_time", "", 1748757600, "i8", units=units)
    yield from stack(file, "rain", "lat lon", [rain("rain", valid=10, period=10)])


def calendars(file: Any) -> Slices:
    axes(file)
    names = ["standard", "proleptic_gregorian", "noleap", "360_day", "julian"]
    for number, calendar in enumerate(names):
        units, side = "hours since 0001-01-01", f"time{number}"
        hours = netCDF4.date2num(netCDF4.num2date(1, HOURS, calendar), units, calendar)
        put(file, side, side, [hours], units=units, calendar=calendar)
        expected = rain(f"rain{number}", valid=None if calendar == "360_day" else 60)
        yield from stack(file, expected.names, f"{side} lat lon", [expected], [1])


def mappings(file: Any) -> Slices:
    x, y = 100 + 30.0 * np.arange(COLUMNS), 400 - 20.0 * np.arange(ROWS)
    put(file, "x", "x", x, units="km", standard_name="projection_x_coordinate")
    put(file, "y", "y", y, units="km", standard_name="projection_y_coordinate")
    for number, text in enumerate(
        [
            "+proj=lcc +lat_0=40 +lon_0=-97 +lat_1=33 +lat_2=45 +R=6371229",
            "+proj=lcc +lat_0=63 +lon_0=15 +lat_1=63 +R=6371000",
            "+proj=aea +lat_0=-27 +lon_0=153 +lat_1=-26 +lat_2=-29 +ellps=GRS80",
            "+proj=stere +lat_0=90 +lon_0=10 +lat_ts=60 +y_0=3000000 +ellps=WGS84",
            "+proj=stere +lat_0=-90 +lon_0=10 +k=0.97 +R=6371229",
            "+proj=stere +lat_0=52 +lon_0=5 +k=0.99 +ellps=WGS84",
            "+proj=merc +lat_ts=20 +lon_0=179 +R=6371229",
            "+proj=tmerc +lat_0=49 +lon_0=-2 +k=0.9996 +x_0=400000 +y_0=-100000 +ellps=airy",
            "+proj=laea +lat_0=55 +lon_0=10 +ellps=GRS80",
            "+proj=aeqd +lat_0=35 +lon_0=-97 +ellps=WGS84",
            "+proj=geos +h=35786023 +lon_0=-75 +sweep=x +ellps=GRS80",
        ]
    ):
        mapping = {
            key: value / 1e3 if key.startswith("false_") else value
            for key, value in pyproj.CRS(text).to_cf().items()
            if key == "grid_mapping_name" or not key.endswith(("_name", "_wkt"))
        }
        put(file, f"crs{number}", "", 0, "i4", **mapping)
        places = pyproj.Proj(text)(*np.meshgrid(1e3 * x, 1e3 * y), inverse=True)
        expected = rain(f"rain{number}", number, places)
        yield from stack(file, expected.names, "y x", [expected], grid_mapping=f"crs{number}")
    put(file, "rlon", "rlon", x / 100, units="degrees", standard_name="grid_longitude")
    put(file, "rlat", "rlat", y / 100, units="degrees", standard_name="grid_latitude")
    for spin in [0, 30]:
        mapping = {"grid_mapping_name": "rotated_latitude_longitude"}
        mapping |= {"grid_north_pole_latitude": 40.0, "grid_north_pole_longitude": -170.0}
        mapping |= {"north_pole_grid_longitude": float(spin)}
        put(file, f"pole{spin}", "", 0, "i4", **mapping)
        crs = pyproj.CRS.from_cf(mapping)
        transformer = pyproj.Transformer.from_crs(crs, crs.source_crs, always_xy=True)
        expected = rain(f"rotated{spin}", 0, transformer.transform(*np.meshgrid(x / 100, y / 100)))
        link = f"pole{spin}: rlat rlon"
        yield from stack(file, expected.names, "rlat rlon", [expected], grid_mapping=link)


def curved(file: Any) -> Slices:
    places = [PLACES[0] + 0.1 * PLACES[1], PLACES[1] + 0.1 * PLACES[0]]
    put(file, "east", "j i", places[0], units="degrees_east", bounds="corners")
    put(file, "north", "j i", places[1], units="degrees_north")
    put(file, "corners", "j i four", np.zeros((ROWS, COLUMNS, 4)), "f4")
    yield from stack(file, "rain", "j i", [rain("rain", 0, places)], coordinates="north east")
    yield from stack(file, "bare", "rows columns", [rain("bare", 1, None)])


def counted(file: Any) -> Slices:
    """Writes axes that only count cells, and a field that has the name of a dimension."""
    put(file, "x", "x", range(COLUMNS), "i4")
    put(file, "y", "y", range(ROWS), "i4")
    put(file, "lon", "x", LONGITUDES, units="degrees_east")
    put(file, "lat", "y", LATITUDES, units="degrees_north")
    file.createDimension("rain", 2)
    yield from stack(file, "rain", "y x", [rain("rain")], coordinates="lat lon")


def wrf(file: Any) -> Slices:
    file.createDimension("Time", None)
    file.setncatts({"START_DATE": "2025-06-01_07:00:00", "BUCKET_MM": np.float32(2)})
    file.setncatts({"SIMULATION_START_DATE": "2025-06-01_06:00:00", "PREC_ACC_DT": np.float32(60)})
    put(file, "Times", "Time DateStrLen", [list(f"2025-06-01_0{x}:00:00") for x in [7, 8]], "S1")
    put(file, "XTIME", "Time", [60, 120], "f4", units="minutes since 2025-06-01 06:00:00")
    put(file, "ZNU", "Time bottom_top", [[0.9, 0.5]] * 2, "f4")
    sides, attributes = "Time south_north west_east", {"coordinates": "XLONG XLAT XTIME"}
    put(file, "XLONG", sides, [PLACES[0]] * 2, "f4", units="degree_east")
    put(file, "XLAT", sides, [PLACES[1]] * 2, "f4", units="degree_north")
    totals = [rain("RAINC", x, valid=60 * x, period=60 * x, reference=0) for x in [1, 2]]
    yield from stack(file, "RAINC", sides, totals, [2], **attributes)
    steps = [replace(total, names="PREC_ACC_NC", period=60) for total in totals]
    yield from stack(file, "PREC_ACC_NC", sides, steps, [2], **attributes)
    for name, kind, stored, read in [("RAINNC", "f4", 0.0625, 2.0625), ("I_RAINNC", "i4", 1, 1)]:
        put(file, name, sides, [Pattern(x, stored).values() for x in [1, 2]], kind, **attributes)
        for x in [1, 2]:
            period = 60 * x if name == "RAINNC" else None
            yield Expected(name, None, PLACES, Pattern(x, read), 60 * x, period, 0)


def groups(file: Any) -> Slices:
    """Writes variables whose coordinates are in a group above, and what only NetCDF 4 has."""
    axes(file)
    file.createDimension("time", None)
    put(file, "time", "time", [1, 2], "i8", units=HOURS)
    put(file, "member", "member", ["control", "other"], str)
    file.createVariable("kind", file.createEnumType("u1", "kinds", {"dry": 0, "wet": 1}), ["time"])
    pair = file.createCompoundType(np.dtype([("a", "f4"), ("b", "i4")]), "pair")
    file.createVariable("pairs", pair, ["time"])
    file.createVariable("ragged", file.createVLType("i4", "list"), ["time"])
    file.setncattr_string("history", ["one", "two"])
    model = file.createGroup("model")
    storage = {"zlib": True, "shuffle": True, "fletcher32": True, "chunksizes": (2, 3, 3)}
    slices = [rain("model/rain rain", x, valid=60 * x) for x in [1, 2]]
    many = {f"note{number}": number for number in range(9)}
    yield from stack(model, "rain", "time lat lon", slices, [2], storage=storage, **many)
    model["rain"].setncattr_string("units", "mm")
    slices = [rain("model/big", x, member=x) for x in [0, 1]]
    storage = {"endian": "big"}
    yield from stack(model, "big", "member lat lon", slices, [2], kind=">f8", storage=storage)
    late = model.createVariable("late", "f4", ["time", "lat", "lon"])
    late.units, late[0] = "mm", Pattern().values()
    yield rain("model/late", valid=60)
    yield Expected("model/late", "mm", PLACES, Pattern(0, 0, np.nan), 120)


def write(catalog: Catalog) -> None:
    for name, make, model in [
        ("codings.nc", codings, "NETCDF3_CLASSIC"),
        ("codings4.nc", codings, "NETCDF4"),
        ("codings5.nc", codings, "NETCDF3_64BIT_DATA"),
        ("orders.nc", orders, "NETCDF3_64BIT_OFFSET"),
        ("orders4.nc", orders, "NETCDF4_CLASSIC"),
        ("records.nc", records, "NETCDF3_CLASSIC"),
        ("cdf5.nc", records, "NETCDF3_64BIT_DATA"),
        ("ensemble.nc", ensemble, "NETCDF3_CLASSIC"),
        ("leads.nc", leads, "NETCDF3_CLASSIC"),
        ("one-lead.nc", one_lead, "NETCDF3_CLASSIC"),
        ("producers.nc", producers, "NETCDF3_CLASSIC"),
        ("wkt.nc", well_known_text, "NETCDF3_CLASSIC"),
        ("bureau.nc", bureau, "NETCDF4"),
        ("calendars.nc", calendars, "NETCDF3_CLASSIC"),
        ("mappings.nc", mappings, "NETCDF3_CLASSIC"),
        ("curved.nc", curved, "NETCDF3_CLASSIC"),
        ("counted.nc", counted, "NETCDF4"),
        ("wrf.nc", wrf, "NETCDF3_64BIT_OFFSET"),
        ("groups.nc", groups, "NETCDF4"),
    ]:
        with netCDF4.Dataset(catalog.folder / name, "w", format=model) as file:
            catalog.add(name, list(make(file)))
    classic: Any = {"mode": "w", "format": "NETCDF3_CLASSIC"}
    with netCDF4.Dataset(catalog.refuse("polar.nc", "polar volume"), **classic) as file:
        put(file, "sweep_number", "sweep", [0], "i4")
        put(file, "DBZ", "time range", np.zeros((4, 3)))
