"""Seeded properties: a table means the same however it is saved, and no cell changes another's number."""

import csv
import io
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from support import Feedback, column, opened, run
from workbooks import workbook

from allocus.algorithms.framework.features import Features
from allocus.algorithms.gis.projection import DEGREES
from allocus.solvers.core.errors import InputError

NAMES = ["Añora", "Écija", "L'Alcúdia", "São João", "007", "Mill, upper", 'The "Dell"', "a;b", "1.1", "Köln", "x|y"]
NOTES = ["", "", '12" pipe', "1,2", "3.000", "two\nlines", "see; above", '"', "n/a", "2024-01-02"]
TITLES = [[], [], [["Towns"]], [["Project", "North"], ["Year", 2024], []], [[], ["Waste, by town; 2024"], []]]
WEIGHT = "if(people > 500, tonnes, tonnes + people)"


@dataclass(frozen=True)
class Town:
    name: str
    lon: float
    lat: float
    tonnes: float
    people: int
    note: str

    @property
    def weight(self):
        return self.tonnes if self.people > 500 else self.tonnes + self.people


def pick(random, options):
    return options[random.integers(len(options))]


def some_towns(random):
    """Their coordinates have four decimals, and their amounts are often of the kind that could be two numbers."""
    return [
        Town(
            str(name),
            -int(random.integers(3000, 4000)) / 1000 - 0.0005,
            int(random.integers(40000, 41000)) / 1000 + 0.0005,
            pick(random, [1.125, 2.5, 30, 1250, 12500.75, 1000, 0.375, 2_000_000]),
            pick(random, [7, 499, 1000, 39838]),
            pick(random, NOTES),
        )
        for name in random.permutation(NAMES)[: random.integers(3, 8)]
    ]


def as_rows(random, towns):
    """With the rows and columns in any order, and longitudes on either scale."""
    fields = random.permutation(list(Town.__annotations__)).tolist()
    turn = pick(random, [0, 360])
    spell = pick(random, [str, str.upper, str.title])
    rows = [vars(towns[index]) | {"lon": round(towns[index].lon + turn, 4)} for index in random.permutation(len(towns))]
    rows = [row | {"lat": round(row["lat"], 4)} for row in rows]
    return [list(map(spell, fields)), *([row[field] for field in fields] for row in rows)]


def save_text(random, towns, path, mark=None, group=None):
    mark = mark or pick(random, ".,")
    group = pick(random, ["", "", " ", "." if mark == "," else ","]) if group is None else group
    signs = str.maketrans({".": mark, ",": group})
    text = io.StringIO()
    writer = csv.writer(
        text,
        delimiter=pick(random, ",;\t|"),
        lineterminator=pick(random, ["\n", "\r\n"]),
        quoting=pick(random, [csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    )
    writer.writerows(pick(random, TITLES))
    for row in as_rows(random, towns):
        writer.writerow([cell if isinstance(cell, str) else f"{cell:,}".translate(signs) for cell in row])
    Path(path).write_bytes(text.getvalue().encode(pick(random, ["utf-8", "utf-8-sig", "utf-16", "cp1252"])))
    return path


def save(random, towns, stem):
    suffix = pick(random, ["csv", "csv", "csv", "txt", "xlsx", "ods", "gpkg", "shp", "geojson", "fgb"])
    path = f"{stem}.{suffix}"
    if suffix in ("csv", "txt"):
        return save_text(random, towns, path)
    if suffix in ("xlsx", "ods"):
        return workbook(path, [*pick(random, TITLES), *as_rows(random, towns)])
    with Path(f"{stem}_plain.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(as_rows(random, towns))
    options = ["X_POSSIBLE_NAMES=lon", "Y_POSSIBLE_NAMES=lat", "KEEP_GEOM_COLUMNS=NO"]
    source = gdal.OpenEx(f"{stem}_plain.csv", open_options=options)
    crs = pick(random, ["EPSG:4326", "EPSG:3857", "EPSG:32630", "EPSG:3035"])
    encoding = ["ENCODING=UTF-8"] * (suffix == "shp")
    gdal.VectorTranslate(path, source, srcSRS="EPSG:4326", dstSRS=crs, layerCreationOptions=encoding)
    return path


def read(path, feedback=None):
    inputs = opened("locateallocate", feedback, DEMAND=path, DEMAND_ID="name", WEIGHT=WEIGHT)
    towns = Features(inputs, "DEMAND", "Town")
    towns.locate()
    rows = zip(towns.id_texts, towns.xy(DEGREES), towns.amounts("WEIGHT", "weight"), strict=True)
    return {name: ((lon + 180) % 360 - 180, lat, weight) for name, (lon, lat), weight in rows}


@pytest.mark.parametrize("seed", range(6))
def test_a_table_is_read_the_same_however_it_is_saved(seed):
    random = np.random.default_rng(seed)
    towns = some_towns(random)
    expected = {town.name: pytest.approx((town.lon, town.lat, town.weight), abs=1e-6) for town in towns}
    for number in range(12):
        path = save(random, towns, f"towns{number}")
        assert read(path) == expected, path


@pytest.mark.parametrize("delimiter", ",;\t")
def test_no_other_cell_changes_a_number_unannounced(delimiter):
    """A number read without a warning beside one neighbour is the same, or refused, or warned of, beside any other."""
    random = np.random.default_rng(ord(delimiter))
    cells = ["2,5", "2.5", "7", "1.1", "1,2", "3.000", "4,000", "12000", "0,125", "0.125", "word", ""]
    for cell in ("1.125", "1,125", "1.000"):
        silent = set()
        for number in range(25):
            rows = [["name", "t", "other"], [pick(random, cells), cell, pick(random, cells)]]
            rows.append([pick(random, cells), pick(random, cells[:-2]), pick(random, cells)])
            with Path(path := f"{cell}_{number}.csv").open("w", newline="") as file:
                csv.writer(file, delimiter=delimiter).writerows(rows)
            towns = Features(
                opened("locateallocate", feedback := Feedback(), DEMAND=path, WEIGHT="t"), "DEMAND", "Town"
            )
            try:
                value = towns.amounts("WEIGHT", "weight")[0]
            except InputError as error:
                assert "which could be" in str(error)  # noqa: PT017
                continue
            silent.update([] if feedback.warnings else [value])
        assert len(silent) <= 1, cell


def test_the_best_site_is_the_same_however_the_layers_are_saved():
    """The expected site is found by trying each, on a sphere."""
    random = np.random.default_rng(3)
    towns = some_towns(random)
    lon, lat = np.radians([(town.lon, town.lat) for town in towns]).T
    cosines = np.sin(lat) * np.sin(lat[:, None]) + np.cos(lat) * np.cos(lat[:, None]) * np.cos(lon - lon[:, None])
    costs = 6371 * np.arccos(cosines.clip(-1, 1)) @ [town.weight for town in towns]
    layers = {name: save(random, towns, name) for name in ("DEMAND", "CANDIDATES")}
    result = run("locateallocate", **layers, CANDIDATES_ID="name", WEIGHT=WEIGHT, FACILITIES=1)
    assert column(result["OUTPUT"], "id") == [towns[costs.argmin()].name]
    assert result["OBJECTIVE"] == pytest.approx(costs.min(), rel=0.005)
