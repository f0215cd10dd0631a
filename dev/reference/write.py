"""Has ecCodes, netCDF-C and h5py write the weather fixtures: write.py FOLDER"""

import bz2
import gzip
import sys
from pathlib import Path

import write_grib
import write_hdf5
import write_netcdf
import write_points
from catalog import Catalog


def main() -> None:
    catalog = Catalog(Path(sys.argv[1]))
    catalog.folder.mkdir(parents=True, exist_ok=True)
    for module in [write_grib, write_netcdf, write_hdf5, write_points]:
        module.write(catalog)
    for name in ["mrms.grib2", "cdf5.nc", "knmi.h5"]:
        whole = (catalog.folder / name).read_bytes()
        # The file has two gzip members, as `cat` and parallel compressors make them.
        members = [gzip.compress(part, mtime=0) for part in [whole[:100], whole[100:]]]
        catalog.add(f"{name}.gz", catalog.slices[name]).write_bytes(b"".join(members))
    whole = (catalog.folder / "mrms.grib2").read_bytes()
    streams = bz2.compress(whole[:100]) + bz2.compress(whole[100:])
    catalog.add("mrms.grib2.bz2", catalog.slices["mrms.grib2"]).write_bytes(streams)
    catalog.save()


if __name__ == "__main__":
    main()
