"""Prints inst/COPYRIGHTS: the authors and the license of each crate in Cargo.lock."""

import json
import re
import subprocess

HEADING = """\
smoothier is built with these Rust crates. Their authors hold their copyright. The vendored
tarball holds each crate with its license files, in src/rust/vendor.tar.xz.

The names and units in src/rust/formats/src/grib/parameters.tsv are those that ecCodes gives for
the tables of the World Meteorological Organization and of some weather services.
  Authors: European Centre for Medium-Range Weather Forecasts
  License: Apache-2.0
  Source: https://github.com/ecmwf/eccodes"""


def main() -> None:
    command = "cargo metadata --format-version 1 --locked --manifest-path src/rust/Cargo.toml"
    packages = json.loads(subprocess.check_output(command.split()))["packages"]
    print(HEADING)
    for crate in sorted(packages, key=lambda crate: (crate["name"], crate["version"])):
        if crate["source"] is None:
            continue
        authors = [re.sub(r"\s*<.*>", "", author) or author for author in crate["authors"]]
        print(f"\n{crate['name']} {crate['version']}")
        print(f"  Authors: {', '.join(authors) or 'the contributors to ' + crate['name']}")
        print(f"  License: {crate['license']}")
        if crate["repository"]:
            print(f"  Source: {crate['repository']}")


if __name__ == "__main__":
    main()
