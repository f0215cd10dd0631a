"""Writes the fixtures that are lists of points. `wave()` gives the value at each place."""

from typing import Any

import eccodes
import netCDF4
import numpy as np
from catalog import Catalog
from write_netcdf import HOURS, put


def wave(longitudes: Any, latitudes: Any) -> Any:
    return 100 + latitudes + 50 * np.sin(np.radians(longitudes)) * np.cos(np.radians(latitudes))


def spiral(count: int) -> tuple[Any, Any]:
    """Returns the longitudes and latitudes of points that cover the globe evenly."""
    steps = np.arange(count) + 0.5
    return steps * 137.50776 % 360, np.degrees(np.arcsin(1 - 2 * steps / count))


def with_values(handle: Any, values: Any) -> bytes:
    eccodes.codes_set(handle, "bitsPerValue", 16)
    eccodes.codes_set_values(handle, values)
    return bytes(eccodes.codes_get_message(handle))


def unstructured(category: int, number: int, values: Any) -> bytes:
    handle = eccodes.codes_grib_new_from_samples("GRIB2")
    keys = {"gridDefinitionTemplateNumber": 101, "numberOfDataPoints": len(values)}
    for key, value in (keys | {"parameterCategory": category, "parameterNumber": number}).items():
        eccodes.codes_set(handle, key, value)
    return with_values(handle, values)


def write(catalog: Catalog) -> None:
    for edition in [1, 2]:
        handle = eccodes.codes_grib_new_from_samples(f"reduced_gg_pl_32_grib{edition}")
        places = (eccodes.codes_get_array(handle, key) for key in ["longitudes", "latitudes"])
        whole = with_values(handle, wave(*places))
        catalog.add_points(f"reduced.grib{edition}").write_bytes(whole)
    longitudes, latitudes = spiral(600)
    values = wave(longitudes, latitudes)
    catalog.add_points("icon.grib2").write_bytes(unstructured(0, 0, values))
    both = unstructured(191, 1, latitudes) + unstructured(191, 2, longitudes)
    catalog.add_points("icon-places.grib2").write_bytes(both)
    for name in ["mesh.nc", "mesh-places.nc"]:
        with netCDF4.Dataset(catalog.add_points(name), "w", format="NETCDF3_CLASSIC") as file:
            put(file, "clon", "ncells", np.radians(longitudes), "f4", units="radian")
            put(file, "clat", "ncells", np.radians(latitudes), "f4", units="radian")
            if name == "mesh.nc":
                put(file, "time", "time", [1], units=HOURS)
                put(file, "t", "time ncells", [values], "f4", coordinates="clon clat", units="K")
                put(file, "corners", "three ncells", np.zeros((3, 600)), "i1", cf_role="nodes")
