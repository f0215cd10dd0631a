"""Prints src/rust/formats/src/grib/parameters.tsv: what ecCodes calls each GRIB parameter.

The script asks ecCodes about every number of the WMO's tables, and of some centers' local ones.
"""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import eccodes

WMO, NCEP, DWD, METEO_FRANCE, ECMWF, MET_EIREANN = 255, 7, 78, 85, 98, 233
# Every center's HARMONIE uses table 253, which ecCodes has under Met Eireann.
TABLES_OF_EDITION_1 = [
    *[(WMO, 3), (NCEP, 2), (NCEP, 129), (DWD, 201), (MET_EIREANN, 253)],
    *[(ECMWF, 128), (ECMWF, 140), (ECMWF, 228)],
]
CATEGORIES = {0: [*range(23), 191], 1: range(3), 2: range(7), 10: range(5)}
SPELLINGS = {"(0 - 1)": "1", "Proportion": "1", "m of water equivalent": "m", "dB": "dBZ"}


class Parameter(NamedTuple):
    numbers: str
    name: str
    name_of_sum: str
    units: str
    description: str


def new_message(edition: int, **keys: int) -> int:
    message = eccodes.codes_grib_new_from_samples(f"GRIB{edition}")
    eccodes.codes_set(message, "deleteLocalDefinition", 1)
    for key, value in keys.items():
        eccodes.codes_set(message, key, value)
    # A message keeps the code tables that it was opened with.
    return eccodes.codes_new_from_message(eccodes.codes_get_message(message))


def text_of(message: int, key: str) -> str:
    """Returns the text of a `key`, or "" if ecCodes does not know it."""
    text = eccodes.codes_get(message, key, str).strip()
    is_blank = re.fullmatch(r"unknown|~|-|\d+|(reserved|missing|experimental|dummy).*", text, re.I)
    return "" if is_blank else text


def plain_units(units: str, description: str) -> str:
    if re.search(r"table|numeric|dimensionless|various", units, re.I):
        return ""
    if units == "dB" and "reflectivity" not in description:
        return units
    return SPELLINGS.get(units, units.replace("**", ""))


def edition_1() -> Iterator[Parameter]:
    for center, table in TABLES_OF_EDITION_1:
        message = new_message(1, centre=center, table2Version=table, indicatorOfTypeOfLevel=1)
        for code in range(128 if (center, table) == (NCEP, 2) else 1, 255):
            eccodes.codes_set(message, "indicatorOfParameter", code)
            if description := text_of(message, "name").lower():
                units = plain_units(text_of(message, "units"), description)
                name = text_of(message, "shortName")
                yield Parameter(f"1 {center} {table} {code}", name, "", units, description)


def edition_2(center: int, discipline: int, category: int) -> Iterator[Parameter]:
    """Yields the GRIB 2 parameters of one category.

    The WMO defines the numbers up to 191, and each center defines the numbers above.
    """
    keys = {
        "centre": center,
        "tablesVersion": eccodes.codes_get(new_message(2), "tablesVersionLatest"),
        "localTablesVersion": int(center != WMO),
        "discipline": discipline,
        "parameterCategory": category,
    }
    instant = new_message(2, **keys, typeOfFirstFixedSurface=255)
    total = new_message(2, **keys, productDefinitionTemplateNumber=8, typeOfStatisticalProcessing=1)
    # The WMO's own words cover more of its table than ecCodes has names for.
    asked = ["parameterName", "parameterUnits"] if center == WMO else ["name", "units"]
    for number in range(192) if center == WMO else range(192, 255):
        for message in [instant, total]:
            eccodes.codes_set(message, "parameterNumber", number)
        description, units = (text_of(instant, key) for key in asked)
        name, name_of_sum = (text_of(message, "shortName") for message in [instant, total])
        if description:
            yield Parameter(
                f"2 {center} {discipline} {category} {number}",
                name,
                "" if name_of_sum == name else name_of_sum,
                plain_units(units, description.lower()),
                description.lower(),
            )


def main() -> None:
    parameters = list(edition_1())
    for center in [WMO, NCEP, DWD, METEO_FRANCE, ECMWF]:
        for discipline, categories in CATEGORIES.items():
            for category in categories:
                parameters.extend(edition_2(center, discipline, category))
    # Two variables of a file must not share a name. So a name is left out if the reader's code
    # gives it to some field, or if an edition has it twice among one center's and the WMO's tables.
    code = "".join(path.read_text() for path in Path("src/rust/formats/src/grib").glob("*.rs"))
    taken = {name.lower() for name in re.findall(r'"(\w+)"', code)}
    counts = Counter(
        (*parameter.numbers.split()[:2], name.lower())
        for parameter in parameters
        for name in [parameter.name, parameter.name_of_sum]
    )

    def free_name(parameter: Parameter, name: str) -> str:
        edition, center = parameter.numbers.split()[:2]
        uses = sum(counts[edition, owner, name.lower()] for owner in {center, str(WMO)})
        return name if uses == 1 and name.lower() not in taken and name.isascii() else ""

    version = eccodes.codes_get_api_version()
    print(f"# From ECMWF's ecCodes {version} (Apache-2.0), by dev/grib_parameters.py.")
    for parameter in parameters:
        names = [free_name(parameter, name) for name in [parameter.name, parameter.name_of_sum]]
        print(parameter.numbers, *names, parameter.units, parameter.description, sep="\t")


if __name__ == "__main__":
    main()
