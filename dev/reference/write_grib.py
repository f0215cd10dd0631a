"""Writes the GRIB fixtures."""

import struct
import zlib
from collections.abc import Iterator
from typing import Any

import eccodes
import numpy as np
import pyproj
from catalog import COLUMNS, ROWS, Catalog, Expected, Pattern

Keys = dict[str, Any]
Grid = tuple[Keys, Any]
Messages = Iterator[tuple[bytes, Expected]]
SPHERES = {1: "+R=6371200", 2: "+R=6371229"}


def degrees(**angles: float) -> Keys:
    return {f"{name}InDegrees": float(angle) for name, angle in angles.items()}


def corners(x: Any, y: Any) -> Keys:
    return degrees(
        latitudeOfFirstGridPoint=y[0],
        longitudeOfFirstGridPoint=x[0],
        latitudeOfLastGridPoint=y[-1],
        longitudeOfLastGridPoint=x[-1],
    )


def directions(mode: int) -> tuple[int, int]:
    return -1 if mode & 128 else 1, 1 if mode & 64 else -1


def lon_lat(mode: int = 0, west: float = 4, step: float = 0.5) -> Grid:
    east, north = directions(mode)
    x, y = (west + step * np.arange(COLUMNS))[::east], (50 + 0.25 * np.arange(ROWS))[::north]
    keys = degrees(iDirectionIncrement=step, jDirectionIncrement=0.25)
    return {"scanningMode": mode} | corners(x, y) | keys, np.meshgrid(x, y)


def gaussian(mode: int) -> Grid:
    x = 45.0 * np.arange(COLUMNS)
    y = np.array(list(eccodes.codes_get_gaussian_latitudes(16)))[13:18][:: -directions(mode)[1]]
    keys = {"gridType": "regular_gg", "N": 16, "scanningMode": mode, "Ni": COLUMNS, "Nj": ROWS}
    return keys | corners(x, y) | degrees(iDirectionIncrement=45), np.meshgrid(x, y)


def rotated(mode: int) -> Grid:
    keys, (x, y) = lon_lat(mode, west=-2)
    pole = degrees(latitudeOfSouthernPole=-70, longitudeOfSouthernPole=10)
    mapping = {"grid_north_pole_latitude": 70, "grid_north_pole_longitude": -170}
    crs = pyproj.CRS.from_cf({"grid_mapping_name": "rotated_latitude_longitude"} | mapping)
    places = pyproj.Transformer.from_crs(crs, crs.source_crs, always_xy=True).transform(x, y)
    return {"gridType": "rotated_ll"} | keys | pole, places


def planar(kind: str, crs: str, first: tuple[float, float], mode: int, extra: Keys) -> Grid:
    projection, (east, north) = pyproj.Proj(crs), directions(mode)
    x, y = projection(*first)
    axes = x + east * 30e3 * np.arange(COLUMNS), y + north * 20e3 * np.arange(ROWS)
    longitudes, latitudes = places = projection(*np.meshgrid(*axes), inverse=True)
    keys = {"gridType": kind, "Ni": COLUMNS, "Nj": ROWS, "scanningMode": mode} | extra
    keys |= degrees(longitudeOfFirstGridPoint=first[0], latitudeOfFirstGridPoint=first[1])
    if kind == "mercator":
        keys |= corners([first[0], longitudes[-1, -1] % 360], [first[1], latitudes[-1, -1]])
        return keys | {"DiInMetres": 30000, "DjInMetres": 20000}, places
    return keys | {"DxInMetres": 30000, "DyInMetres": 20000}, places


def projected(edition: int, mode: int) -> Iterator[Grid]:
    earth = SPHERES[edition]
    for side in [1, -1]:
        flag = {"projectionCentreFlag": 128 * (side < 0)}
        cone = degrees(LoV=262.5, Latin1=30 * side, Latin2=60 * side) | flag
        cone |= degrees(LaD=30 * side) if edition == 2 else {}
        crs = f"+proj=lcc +lon_0=262.5 +lat_1={30 * side} +lat_2={60 * side}"
        yield planar("lambert", f"{crs} {earth}", (240, 25 * side), mode, cone)
        true = side * (60 if edition == 1 else 70)
        pole = degrees(orientationOfTheGrid=255) | flag
        pole |= degrees(LaD=true) if edition == 2 else {}
        polar = f"+proj=stere +lat_0={90 * side} +lat_ts={true} +lon_0=255 {earth}"
        yield planar("polar_stereographic", polar, (230, 50 * side), mode, pole)
    equator = degrees(LaD=20) if edition == 2 else {"Latin": 20000}
    yield planar("mercator", f"+proj=merc +lat_ts=20 +lon_0=180 {earth}", (179, 15), mode, equator)
    if edition == 2:
        wgs84 = cone | {"shapeOfTheEarth": 5}
        yield planar("lambert", f"{crs} +ellps=WGS84", (240, -25), mode, wgs84)


def equal_area(mode: int) -> Iterator[Grid]:
    """Yields equal-area grids. Each azimuthal grid is on another shape of the Earth."""

    def sized(name: str, value: int) -> Keys:
        return {f"scaleFactorOf{name}": 0, f"scaledValueOf{name}": value}

    axes = sized("EarthMajorAxis", 6378388) | sized("EarthMinorAxis", 6356912)
    center = degrees(standardParallel=54.9, centralLongitude=357.5)
    earths: list[tuple[int, str, Keys]] = [
        (1, "+R=6370000", sized("RadiusOfSphericalEarth", 6370000)),
        (4, "+ellps=GRS80", {}),
        (7, "+a=6378388 +b=6356912", axes),
        (8, "+R=6371200", {}),
    ]
    for shape, earth, earth_keys in earths:
        crs = f"+proj=laea +lat_0=54.9 +lon_0=-2.5 {earth}"
        earth_keys = center | {"shapeOfTheEarth": shape} | earth_keys
        keys, places = planar("lambert_azimuthal_equal_area", crs, (343, 45), mode, earth_keys)
        keys["xDirectionGridLengthInMillimetres"] = 1000 * keys.pop("DxInMetres")
        keys["yDirectionGridLengthInMillimetres"] = 1000 * keys.pop("DyInMetres")
        yield keys, places
    crs = f"+proj=aea +lon_0=264 +lat_1=29.5 +lat_2=45.5 {SPHERES[2]}"
    cone = degrees(LoV=264, Latin1=29.5, Latin2=45.5, LaD=23)
    keys, places = planar("albers", crs, (240, 25), mode, cone)
    keys["Dx"], keys["Dy"] = 1000 * keys.pop("DxInMetres"), 1000 * keys.pop("DyInMetres")
    yield keys, places


def national_grid() -> Grid:
    """Returns the British national grid, in the centimetres of template 3.12."""
    crs = "+proj=tmerc +lat_0=49 +lon_0=-2 +k=0.9996012717 +x_0=400000 +y_0=-100000 +ellps=airy"
    x, y = -200000 + 2000 * np.arange(COLUMNS), 900000 - 2000 * np.arange(ROWS)
    keys: Keys = {"gridDefinitionTemplateNumber": 12, "Ni": COLUMNS, "Nj": ROWS, "scanningMode": 0}
    keys |= degrees(latitudeOfReferencePoint=49, longitudeOfReferencePoint=-2)
    keys |= {"shapeOfTheEarth": 9, "scaleFactorAtReferencePoint": 0.9996012717}
    metres = {"XR": 400000, "YR": -100000, "Di": 2000, "Dj": 2000}
    metres |= {"X1": x[0], "Y1": y[0], "X2": x[-1], "Y2": y[-1]}
    keys |= {name: 100 * int(length) for name, length in metres.items()}
    return keys, pyproj.Proj(crs)(*np.meshgrid(x, y), inverse=True)


def sections(whole: bytes) -> dict[int, bytes]:
    by_number, rest = {}, whole[16:-4]
    while rest:
        length = int.from_bytes(rest[:4], "big")
        by_number[rest[4]], rest = rest[:length], rest[length:]
    return by_number


def joined(indicator: bytes, parts: list[bytes]) -> bytes:
    body = b"".join(parts)
    return indicator[:8] + (len(body) + 20).to_bytes(8, "big") + body + b"7777"


def as_png(simple: bytes) -> bytes:
    """Repacks a message of simple packing as a PNG image.

    ecCodes reads so small an image, but cannot write one that is longer than its cells.
    """

    def chunk(data: bytes) -> bytes:
        return struct.pack(">I", len(data) - 4) + data + struct.pack(">I", zlib.crc32(data))

    parts = sections(simple)
    parts[5] = parts[5][:10] + bytes([41]) + parts[5][11:]
    if bits := parts[5][19]:
        count, cells = int.from_bytes(parts[5][5:9], "big"), parts[7][5:]
        rows = ROWS if count == ROWS * COLUMNS else 1
        depth, color = (8, 2) if bits == 24 else (bits, 0)
        lines = np.pad(np.frombuffer(cells, "u1").reshape(rows, -1), [(0, 0), (1, 0)]).tobytes()
        head = b"IHDR" + struct.pack(">IIBB3x", count // rows, rows, depth, color)
        chunks = map(chunk, [head, b"IDAT" + zlib.compress(lines), b"IEND"])
        image = b"\x89PNG\r\n\x1a\n" + b"".join(chunks)
        parts[7] = struct.pack(">IB", len(image) + 5, 7) + image
    return joined(simple, list(parts.values()))


def message(
    edition: int, keys: Keys, pattern: Pattern, grid: Grid, packing: Keys, code: float = 9999
) -> bytes:
    if packing.get("packingType") == "grid_png":
        simple = {"packingType": "grid_simple", "bitsPerValue": packing["bitsPerValue"] // 8 * 8}
        return as_png(message(edition, keys, pattern, grid, packing | simple, code))
    handle = eccodes.codes_grib_new_from_samples(f"GRIB{edition}")
    start: Keys = {} if edition == 2 or "marsType" in keys else {"deleteLocalDefinition": 1}
    start |= {"centre": keys.get("centre", 7)}
    start |= {"table2Version": 2} if edition == 1 else {"shapeOfTheEarth": 6, "tablesVersion": 30}
    start |= {"dataDate": 20250601, "dataTime": 600, "typeOfLevel": "surface"}
    start |= {"Ni": COLUMNS, "Nj": ROWS}
    for part in [start, grid[0], keys, {"missingValue": 9999}]:
        for key, value in part.items():
            eccodes.codes_set(handle, key, value)
    mode = grid[0]["scanningMode"]
    lines = pattern.values().filled(code)
    lines = np.where(np.isnan(lines), 9999, lines)
    lines = lines.T.copy() if mode & 32 else lines
    if mode & 16:
        lines[1::2] = lines[1::2, ::-1]
    eccodes.codes_set(handle, "bitsPerValue", 16)
    eccodes.codes_set_values(handle, np.arange(lines.size, dtype=float))
    for key, value in ({"bitmapPresent": int(9999 in lines)} | packing).items():
        eccodes.codes_set(handle, key, value)
    eccodes.codes_set_values(handle, lines.ravel())
    if pattern.scale and "packingType" in packing:
        assert packing["packingType"].startswith(eccodes.codes_get(handle, "packingType"))
    return bytes(eccodes.codes_get_message(handle))


def rain(edition: int, pattern: Pattern, grid: Grid, **packing: Any) -> tuple[bytes, Expected]:
    keys = {"indicatorOfParameter": 61, "timeRangeIndicator": 4, "P1": 2, "P2": 3}
    keys = keys if edition == 1 else accumulation(2, 1)
    expected = Expected("tp APCP APCP01", "kg m-2", grid[1], pattern, 180, 60, 0)
    return message(edition, keys, pattern, grid, packing), expected


def parameter(category: int, number: int) -> Keys:
    return {"parameterCategory": category, "parameterNumber": number}


def accumulation(start: int, length: int, unit: int = 1, template: int = 8) -> Keys:
    end = 360 + (start + length) * (60 if unit else 1)
    return parameter(1, 8) | {
        "productDefinitionTemplateNumber": template,
        "typeOfStatisticalProcessing": 1,
        "typeOfTimeIncrement": 2,
        "indicatorOfUnitOfTimeRange": unit,
        "forecastTime": start,
        "indicatorOfUnitForTimeRange": unit,
        "lengthOfTimeRange": length,
        "yearOfEndOfOverallTimeInterval": 2025,
        "monthOfEndOfOverallTimeInterval": 6,
        "dayOfEndOfOverallTimeInterval": 1 + end // 1440,
        "hourOfEndOfOverallTimeInterval": end // 60 % 24,
        "minuteOfEndOfOverallTimeInterval": end % 60,
        "secondOfEndOfOverallTimeInterval": 0,
    }


def packings(edition: int) -> Messages:
    kinds = ["complex", "complex_spatial_differencing", "jpeg", "png", "ccsds", "ieee"]
    for seed, kind in enumerate(["simple"] + (kinds if edition == 2 else ["second_order"])):
        packing: Keys = {"packingType": f"grid_{kind}"}
        patterns = [(Pattern(seed), 12), (Pattern(seed, 0.5, -3, True), 16), (Pattern(seed), 24)]
        for pattern, bits in patterns + [(Pattern(0, 0, 2.5), 8), (Pattern(0, 0, 0, True), 8)]:
            width = {} if kind == "ieee" else {"bitsPerValue": bits}
            yield rain(edition, pattern, lon_lat(), **packing, **width)
    yield rain(edition, Pattern(1, 0.1, 0.3), lon_lat(), decimalScaleFactor=1, bitsPerValue=0)
    yield rain(edition, Pattern(1, 100, 500), lon_lat(), decimalScaleFactor=-2, bitsPerValue=0)
    yield rain(edition, Pattern(0, 0, np.nan), lon_lat())
    if edition == 1:
        for kind, turns in [("no_SPD", 0), ("SPD1", 1), ("SPD2", 0), ("SPD3", 1)]:
            packing = {"packingType": f"grid_second_order_{kind}", "boustrophedonicOrdering": turns}
            yield rain(1, Pattern(turns, has_holes=kind == "SPD3"), lon_lat(), **packing)
    else:
        packing = {"packingType": "grid_complex_spatial_differencing"}
        for order in [1, 2]:
            keys = packing | {"orderOfSpatialDifferencing": order, "bitmapPresent": 0}
            yield rain(2, Pattern(order, has_holes=True), lon_lat(), **keys)


def scanning(edition: int) -> Messages:
    for mode in range(0, 256, 16 if edition == 2 else 32):
        yield rain(edition, Pattern(mode, has_holes=mode % 3 == 0), lon_lat(mode))
    if edition == 2:
        # The last point of a scan that doubles back may lie on the meridian of the first.
        keys, places = lon_lat(16)
        yield rain(2, Pattern(), (keys | degrees(longitudeOfLastGridPoint=4), places))
        keys, places = lon_lat(48)
        yield rain(2, Pattern(), (keys | degrees(latitudeOfLastGridPoint=51), places))


def grids(edition: int) -> Messages:
    angular = [lon_lat(0, west) for west in [-2, 178.5, 300]] + [lon_lat(128, -2)]
    angular += [lon_lat(0, 0, 45), lon_lat(0, -180, 45)]
    angular += [make(mode) for make in [gaussian, rotated] for mode in [0, 64]]
    planes = [*projected(edition, 64), *projected(edition, 128)]
    planes += [*equal_area(64), national_grid()] if edition == 2 else []
    for seed, grid in enumerate(angular + planes):
        yield rain(edition, Pattern(seed), grid)


def product(edition: int, keys: Keys, names: str, units: str | None, **details: Any) -> Any:
    details = {"reference": 0, "period": 0, **details}
    expected = Expected(names, units, lon_lat()[1], **details)
    return message(edition, keys, expected.pattern, lon_lat(), {}), expected


def products_of_edition_2() -> Messages:
    def total(keys: Keys, names: str, valid: int, period: int, **details: Any) -> Any:
        units = details.pop("units", "kg m-2")
        return product(2, keys, names, units, valid=valid, period=period, **details)

    yield total(accumulation(45, 15, unit=0), "tp APCP", 60, 15)
    yield total(accumulation(0, 30), "tp APCP30", 1800, 1800)
    yield total(accumulation(0, 0), "tp", 0, 0)
    yield total(accumulation(1, 1) | parameter(1, 52), "tp APCP01", 120, 60)
    minutes = {"indicatorOfUnitForTimeRange": 0, "lengthOfTimeRange": 60}
    yield total(accumulation(1, 1) | minutes, "tp APCP01", 120, 60)
    for number in [0, 1, 2]:
        keys = accumulation(0, 3, template=11) | {"perturbationNumber": number}
        yield total(keys, "tp APCP03", 180, 180, member=number, pattern=Pattern(number))
    yield total({"centre": 98} | accumulation(0, 6) | parameter(1, 193), "tp", 360, 360, units="m")
    local = {"centre": 98, "discipline": 192, "forecastTime": 6} | parameter(128, 143)
    yield total(local, "cp", 360, 360, units="m")
    mean = accumulation(0, 3) | parameter(1, 7) | {"typeOfStatisticalProcessing": 0}
    yield total(mean, "prate PRATE", 180, 180, units="kg m-2 s-1")
    hottest = accumulation(0, 3) | parameter(0, 0) | {"typeOfStatisticalProcessing": 2}
    hottest |= {"typeOfLevel": "heightAboveGround", "level": 2}
    yield total(hottest, "mx2t max_2t !2t !TMP", 180, 180, units="K", level=2)
    median = accumulation(0, 3, template=10) | {"percentileValue": 50}
    yield total(median, "tp_percentile_50 !tp !APCP03", 180, 180)
    lagged = accumulation(0, 3, template=61) | {"perturbationNumber": 4}
    yield total(lagged, "tp APCP03", 180, 180, member=4)
    yield total(accumulation(0, 3, template=12) | {"derivedForecast": 0}, "tp APCP03", 180, 180)
    spread = accumulation(0, 3, template=12) | {"derivedForecast": 4}
    yield total(spread, "tp_derived_4 !tp", 180, 180)
    chance = accumulation(0, 3, template=9) | {"probabilityType": 1}
    chance |= {"scaleFactorOfUpperLimit": 1, "scaledValueOfUpperLimit": 25}
    yield total(chance, "tp_probability_2.5 !tp", 180, 180, units="%")
    below = chance | {"probabilityType": 4}
    yield total(below, "tp_probability_below_2.5 !tp_probability_2.5", 180, 180, units="%")
    yield total(accumulation(0, 3) | {"typeOfGeneratingProcess": 7}, "tp_error !tp", 180, 180)
    cluster = accumulation(0, 3, template=13) | {"derivedForecast": 6, "clusterIdentifier": 2}
    yield total(cluster, "tp_cluster_2 !tp", 180, 180)
    yield total(accumulation(0, 3, template=72), "tp APCP03", 180, 180)
    ozone = accumulation(0, 3, template=42) | parameter(20, 0) | {"constituentType": 5}
    yield total(ozone, "grib2_0_20_0_template_42_type_5", 180, 180, units=None)
    # NDFD's lead is to the end of its interval, and Canada's length is a two's complement.
    yield total(accumulation(0, 12) | {"forecastTime": 12}, "tp APCP12", 720, 720)
    backwards = accumulation(0, 6) | {"lengthOfTimeRange": 2**32 - 6}
    yield total(backwards, "tp APCP06", 360, 360)
    for unit, length in [(10, 180), (11, 360), (12, 720), (13, 1 / 60)]:
        keys = parameter(0, 0) | {"indicatorOfUnitOfTimeRange": unit, "forecastTime": 60}
        yield product(2, keys, "t TMP", "K", valid=round(60 * length))
    for numbers, kind, level, names, units in [
        ((0, 0), "isobaricInhPa", 850, "t TMP", "K"),
        ((0, 0), "heightAboveGround", 2, "2t t TMP", "K"),
        ((1, 1), "isobaricInhPa", 700, "r RH", "%"),
        ((2, 2), "heightAboveGround", 10, "10u UGRD", "m s-1"),
        ((3, 1), "meanSea", None, "prmsl PRMSL", "Pa"),
        ((3, 5), "isobaricInhPa", 500, "gh HGT", "gpm"),
        ((6, 1), "surface", None, "tcc TCDC", "%"),
        ((7, 6), "surface", None, "cape CAPE", "J kg-1"),
        ((19, 0), "surface", None, "vis VIS", "m"),
        ((16, 196), "surface", None, "refc REFC", "dBZ"),
        ((14, 0), "surface", None, "tozne grib2_0_14_0", "DU"),
    ]:
        keys = parameter(*numbers) | {"indicatorOfUnitOfTimeRange": 0, "forecastTime": 90}
        keys |= {"typeOfLevel": kind} | ({"level": level} if level else {})
        yield product(2, keys, names, units, valid=90, level=level)


def products_of_edition_1() -> Messages:
    def steps(code: int, kind: int, first: int, second: int) -> Keys:
        return {"indicatorOfParameter": code, "timeRangeIndicator": kind, "P1": first, "P2": second}

    minutes = steps(61, 4, 30, 45) | {"unitOfTimeRange": 0}
    yield product(1, minutes, "tp APCP", "kg m-2", valid=45, period=15)
    yield product(1, steps(61, 2, 3, 6), "tp APCP03", "kg m-2", valid=360, period=180)
    for unit, length in [(2, 1440), (10, 180), (11, 360), (12, 720), (13, 15), (14, 30)]:
        yield product(1, steps(11, 0, 2, 0) | {"unitOfTimeRange": unit}, "t", "K", valid=2 * length)
    screen = steps(11, 0, 0, 0) | {"typeOfLevel": "heightAboveGround", "level": 2}
    yield product(1, screen, "2t t TMP", "K", valid=0, level=2)
    air = steps(11, 10, 1, 44) | {"typeOfLevel": "isobaricInhPa", "level": 850}
    yield product(1, air, "t TMP", "K", valid=18000, level=850, pattern=Pattern(offset=270))
    ecmwf: Keys = {"centre": 98, "table2Version": 128}
    yield product(1, ecmwf | steps(167, 0, 6, 0), "2t TMP", "K", valid=360)
    for kind, names in [("em", "2t"), ("es", "2t_spread !2t")]:
        derived = ecmwf | {"localDefinitionNumber": 1, "marsType": kind} | steps(167, 0, 6, 0)
        yield product(1, derived, names, "K", valid=360)
    for number in [0, 7]:
        keys: Keys = ecmwf | {"localDefinitionNumber": 1}
        keys |= {"marsType": "pf" if number else "cf", "perturbationNumber": number}
        keys |= steps(228, 0, 12, 0)
        yield product(1, keys, "tp APCP12", "m", valid=720, period=720, member=number)


def mosaics() -> Messages:
    """Yields MRMS mosaics, which declare none of their codes for missing cells."""
    for numbers, name, units, period, pattern, code in [
        ((6, 1), "PrecipRate", "mm/h", 0, Pattern(0, 0.5, 0, True), -3),
        ((6, 37), "MultiSensor_QPE_01H_Pass2", "mm", 60, Pattern(1, 0.5, 0, True), -1),
        ((10, 0), "MergedReflectivityQCComposite", "dBZ", 0, Pattern(2, 2.5, 0, True, -99), -999),
        ((3, 54), "Reflectivity_-10C", "dBZ", 0, Pattern(3, 2.5, 0, True, -99), -999),
        ((3, 44), "grib2_209_3_44", None, 0, Pattern(4, 0.5, 0, True), -3),
    ]:
        keys = {"centre": 161, "discipline": 209} | parameter(*numbers)
        packing = {"packingType": "grid_png", "decimalScaleFactor": 1, "bitsPerValue": 16}
        expected = Expected(name, units, lon_lat()[1], pattern, 0, period)
        yield message(2, keys, pattern, lon_lat(), packing, code), expected


def mixed() -> Messages:
    """Yields messages of both editions, with bulletin headings and padding between them.

    The last three fields are in one message.
    """
    heading = b"\x01\r\r\n123\r\r\nYEPA98 KWBC 010600\r\r\n"
    for edition, before in [(2, heading), (1, bytes(5000)), (2, b"\r\r\n\x03" + heading)]:
        whole, expected = rain(edition, Pattern(edition), lon_lat())
        yield before + whole, expected
    fields = [rain(2, Pattern(x, has_holes=True), lon_lat(64 * (x // 2))) for x in range(3)]
    first, second, third = (sections(whole) for whole, _ in fields)
    same_bitmap = b"\0\0\0\x06\x06\xfe"
    parts = [*first.values(), second[4], second[5], same_bitmap, second[7]]
    yield joined(fields[0][0], parts + [third[number] for number in range(3, 8)]), fields[0][1]
    yield b"", fields[1][1]
    yield b"\r\r\n\x03", fields[2][1]


def write(catalog: Catalog) -> None:
    files = {"mrms.grib2": mosaics(), "mixed.grib": mixed()}
    files |= {"products.grib1": products_of_edition_1(), "products.grib2": products_of_edition_2()}
    for make in [packings, scanning, grids]:
        files |= {f"{make.__name__}.grib{edition}": make(edition) for edition in [1, 2]}
    for name, messages in files.items():
        parts, slices = zip(*messages)
        catalog.add(name, list(slices)).write_bytes(b"".join(parts))
    handle = eccodes.codes_grib_new_from_samples("GRIB2")
    eccodes.codes_set(handle, "gridDefinitionTemplateNumber", 50)
    path = catalog.refuse("spectral.grib2", "spherical harmonics")
    path.write_bytes(eccodes.codes_get_message(handle))
