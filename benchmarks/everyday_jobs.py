"""Everyday jobs: the questions that analysts ask, on real layers, with the dialog's defaults.

    /usr/bin/python3 benchmarks/everyday_jobs.py FOLDER [SEED]

writes the layers and `jobs.json`, which maps each job's name to its algorithm and parameters. Places, people,
tonnages, roads and terrain are real; candidate sites and prices are invented. Another seed changes the
sizes, the candidates and the prices, so a method must suit the kind of job and not one instance.

It needs GDAL, so it runs in QGIS's Python, and imports nothing from Allocus.
"""

import csv
import json
import os
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal

DATA = Path(os.environ.get("ALLOCUS_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
Parameters = dict[str, Any]
Job = tuple[str, str, Parameters]
"""Its name, its algorithm and its parameters."""
Rows = list[dict[str, str]]
NO_DATA = -9999
KM_PER_DEGREE = 111.2
MINUTES_PER_KM_TO_NEIGHBOUR = 23
"""Enough for the most roundabout drive from a place in the city to its nearest neighbour."""


class Jobs:
    """All jobs draw from one stream of random numbers, in order. So all are always written, whichever are run, and a
    new job goes last."""

    def __init__(self, folder: Path, seed: int) -> None:
        self.folder = folder.resolve()
        self.seed = seed
        self.random = np.random.default_rng(seed)
        self.italy = read(DATA / "italy/municipal_waste.csv")

    def __iter__(self) -> Iterator[Job]:
        first = (self.sites, self.national, self.schools, self.city, self.waste, self.effluent, self.sludge)
        for kind in (*first, self.national_demand, self.city_demand):
            yield from kind()

    def about(self, number: int) -> int:
        """The number itself under seed 1, and otherwise within a fifth of it."""
        factor = self.random.uniform(0.8, 1.2)
        return number if self.seed == 1 else round(number * factor)

    def table(self, stem: str, **columns: Iterable) -> str:
        """Write a CSV file, and return its path."""
        file = self.folder / f"{stem}.csv"
        with file.open("w", newline="", encoding="utf-8") as out:
            csv.writer(out).writerows([list(columns), *zip(*columns.values(), strict=True)])
        return str(file)

    def places(self, stem: str, rows: Rows, **columns: Iterable) -> str:
        """Write the places of `rows` with further columns."""
        return self.table(stem, lon=column(rows, "lon"), lat=column(rows, "lat"), **columns)

    def sample(self, rows: Rows, count: int) -> Rows:
        """Different rows, at random."""
        return [rows[i] for i in self.random.choice(len(rows), count, replace=False)]

    def region(self, code: str) -> Rows:
        """The municipalities of an Italian region."""
        return [row for row in self.italy if row["region"] == code]

    def slope(self, stem: str, elevation: Path, **warp: object) -> str:
        """Write the slope in degrees, on the grid that `warp` gives."""
        file = str(self.folder / f"{stem}.tif")
        heights = gdal.Warp(
            "",
            str(elevation),
            format="MEM",
            outputType=gdal.GDT_Float32,
            dstNodata=NO_DATA,
            resampleAlg="bilinear",
            **warp,
        )
        gdal.DEMProcessing(file, heights, "slope")
        return file

    def cover(self, stem: str, source: Path, values: dict[int, float]) -> str:
        """A value for each class; the other classes become no data."""
        file = str(self.folder / f"{stem}.tif")
        classes = gdal.Open(str(source))
        target = gdal.GetDriverByName("GTiff").Create(
            file, classes.RasterXSize, classes.RasterYSize, 1, gdal.GDT_Float32
        )
        target.SetGeoTransform(classes.GetGeoTransform())
        target.SetProjection(classes.GetProjection())
        codes = classes.ReadAsArray()
        band = target.GetRasterBand(1)
        band.SetNoDataValue(NO_DATA)
        band.WriteArray(np.select([codes == code for code in values], list(values.values()), NO_DATA))
        return file

    def sites(self) -> Iterator[Job]:
        """Flat, open land in Zion; cheap land on Salt Spring; flat land near Swellendam."""
        zion = [
            self.slope("zion_slope", DATA / "zion/srtm.tif", dstSRS="EPSG:26912", xRes=30, yRes=30),
            self.cover("zion_cover", DATA / "zion/nlcd.tif", {3: 1, 4: 8, 5: 3, 6: 2, 7: 6}),
        ]
        salt = [str(DATA / "salt_spring/land_cost.tif")]
        cape = [self.slope("cape_slope", DATA / "swellendam/srtm_degrees.tif", dstSRS="EPSG:32734", xRes=90, yRes=90)]
        for stem, factors, sizes in (
            ("zion", zion, (10, 50, 200, 1000)),
            ("salt", salt, (100, 1000)),
            ("cape", cape, (200, 2000)),
        ):
            for size in sizes:
                yield (
                    f"site_{stem}_{size}ha",
                    "compactsite",
                    {"FACTORS": factors, "SIZE": self.about(size), "SIZE_UNIT": 1},
                )
        loose: Parameters = {"FACTORS": zion, "SIZE": self.about(25), "SIZE_UNIT": 1, "COMPACTNESS": 1}
        yield "site_zion_loose", "compactsite", loose
        yield "site_zion_shaped", "compactsite", loose | {"COMPACTNESS": 10, "MAX_WIDTH": 14, "MIN_BRIDGE": 4}

    def national(self) -> Iterator[Job]:
        """4,310 municipalities, each a candidate."""
        towns = self.places("italy", self.italy, people=column(self.italy, "population"))
        given: Parameters = {"DEMAND": towns, "CANDIDATES": towns, "WEIGHT": "people"}
        variants: dict[str, Parameters] = {
            "median_20": {"FACILITIES": self.about(20)},
            "median_200": {"FACILITIES": self.about(200)},
            "fixed_charge": {"OPENING_COST": self.about(5_000_000)},
            "centre_20": {"GOAL": 1, "FACILITIES": self.about(20)},
            "centre_100": {"GOAL": 1, "FACILITIES": self.about(100)},
            "cover_15km": {"GOAL": 2, "MAX_TRAVEL": self.about(15)},
            "cover_40km": {"GOAL": 2, "MAX_TRAVEL": self.about(40)},
            "most_50": {"GOAL": 3, "FACILITIES": self.about(50), "MAX_TRAVEL": 25},
            "most_200": {"GOAL": 3, "FACILITIES": self.about(200), "MAX_TRAVEL": 12},
        }
        for name, more in variants.items():
            yield f"italy_{name}", "locateallocate", given | more

    def schools(self) -> Iterator[Job]:
        """Lombardy's towns of under 30,000 people, and sites with a tenth more room than is needed."""
        rows = [row for row in self.region("LOM") if float(row["population"]) < 30_000]
        people = column(rows, "population")
        towns = self.places("lombardy", rows, people=people)
        count = self.about(40)
        room = np.round(people.sum() / 30 * self.random.uniform(0.5, 1.5, 200))
        sites = self.places(
            "lombardy_sites",
            self.sample(rows, 200),
            room=room,
            cost=np.round(600_000 + 4 * room * self.random.uniform(0.7, 1.3, 200)),
        )
        given: Parameters = {"DEMAND": towns, "CANDIDATES": sites, "WEIGHT": "people"}
        equal: Parameters = {"FACILITIES": count, "CAPACITY": round(1.1 * people.sum() / count)}
        variants: dict[str, Parameters] = {
            "capacities": equal,
            "capacities_split": equal | {"SINGLE_SOURCE": False},
            "fixed_charge": {"CAPACITY": "room", "OPENING_COST": "cost"},
            "fixed_charge_split": {"CAPACITY": "room", "OPENING_COST": "cost", "SINGLE_SOURCE": False},
            "cover_capacities": {"GOAL": 2, "MAX_TRAVEL": 35, "CAPACITY": "room"},
            "most_capacities": {"GOAL": 3, "MAX_TRAVEL": 12, "CAPACITY": "room", "FACILITIES": self.about(20)},
        }
        for name, more in variants.items():
            yield f"lombardy_{name}", "locateallocate", given | more

    def city(self) -> Iterator[Job]:
        """Porto Alegre, along its roads."""
        rows = inhabited_cells()
        people = column(rows, "population")
        count = self.about(20)
        homes = self.places("porto_alegre", rows, people=people)
        given: Parameters = {
            "DEMAND": homes,
            "CANDIDATES": homes,
            "WEIGHT": "people",
            "NETWORK": str(DATA / "porto_alegre/roads.gpkg"),
        }
        variants: dict[str, Parameters] = {
            "median": {"FACILITIES": count},
            "capacities": {"FACILITIES": count, "CAPACITY": round(1.1 * people.sum() / count)},
            "centre": {"GOAL": 1, "FACILITIES": count},
            "cover": {"GOAL": 2, "MAX_TRAVEL": self.about(1500) / 1000},
            "most": {"GOAL": 3, "FACILITIES": count, "MAX_TRAVEL": 1.2},
        }
        for name, more in variants.items():
            yield f"city_{name}", "locateallocate", given | more

    def waste(self) -> Iterator[Job]:
        """Landfills that can take 60% of a region's waste between them, so that plants must be built."""
        for code, stations, plants, landfills in (
            ("ER", 40, 12, 12),
            ("TOS", 30, 10, 10),
            ("CAM", 50, 15, 15),
            ("LOM", 100, 20, 30),
        ):
            rows = self.region(code)
            waste = column(rows, "waste_t_per_year")
            total = waste.sum()
            draw = self.random.uniform
            technologies = self.table(
                f"{code}_technologies",
                technology=["compost", "mechanical", "incinerator"],
                reduction=[35, 50, 80],
                capacity=np.round(total * np.array([0.08, 0.15, 0.25])),
                cost=[25, 35, 60],
                fixed_cost=np.round(total * np.array([0.08 * 15, 0.15 * 22, 0.25 * 45])),
            )
            yield (
                f"waste_{code}",
                "wastenetwork",
                {
                    "SOURCES": self.places(f"{code}_towns", rows, waste=waste),
                    "WASTE": "waste",
                    "STATIONS": self.places(
                        f"{code}_stations", self.sample(rows, stations), cost=np.round(draw(200_000, 400_000, stations))
                    ),
                    "STATION_COST": "cost",
                    "STATION_CAPACITY": round(total / stations * 3),
                    "PLANTS": self.places(f"{code}_plants", self.sample(rows, plants)),
                    "TECHNOLOGIES": technologies,
                    "LANDFILLS": self.places(
                        f"{code}_landfills", self.sample(rows, landfills), fee=np.round(draw(40, 90, landfills))
                    ),
                    "LANDFILL_COST": "fee",
                    "LANDFILL_FIXED_COST": 500_000,
                    "LANDFILL_MAX": round(0.6 * total / 5),
                    "MAX_LANDFILLS": 5,
                    "COLLECTION_COST": 0.8,
                    "HAUL_COST": 0.2,
                },
            )

    def effluent(self) -> Iterator[Job]:
        """Catalonia's smaller sewage works, and Veneto's towns, sharing plants of four sizes."""
        works = [r for r in read(DATA / "catalonia/treatment_plants.csv") if 0 < float(r["load_pe"] or 0) < 200_000]
        towns = [row for row in self.region("VEN") if float(row["population"]) < 100_000]
        for stem, rows, field in (("catalonia", works, "load_pe"), ("veneto", towns, "population")):
            flow = column(rows, field) / 5
            sizes = np.array([5_000, 15_000, 40_000, 100_000])
            yield (
                f"effluent_{stem}",
                "treatmentplants",
                {
                    "SOURCES": self.places(
                        f"{stem}_sources",
                        rows,
                        flow=flow,
                        strength=np.round(self.random.lognormal(0, 0.5, len(rows)), 2),
                    ),
                    "FLOW": "flow",
                    "CONCENTRATION": "strength",
                    "COST_FACTOR": 150,
                    "TRANSPORT_COST": 3,
                    "CANDIDATES": self.places(f"{stem}_sites", self.sample(rows, self.about(40))),
                    "TIERS": self.table(f"{stem}_tiers", capacity=sizes, cost=np.round(900 * sizes**0.7)),
                },
            )

    def sludge(self) -> Iterator[Job]:
        """Sludge from twelve works, on the shrubland, grass and fields around Zion."""
        capacity = self.cover("zion_capacity", DATA / "zion/nlcd.tif", {5: 2, 6: 5, 7: 8})
        works = self.table(
            "zion_works",
            lon=self.random.uniform(-113.2, -112.9, 12),
            lat=self.random.uniform(37.17, 37.48, 12),
            sludge=np.round(self.random.uniform(1000, 9000, 12)),
        )
        given: Parameters = {"SOURCES": works, "SUPPLY": "sludge", "CAPACITY": capacity, "CAPACITY_UNIT": 1}
        yield "sludge_zion", "allocatetopixels", given
        yield "sludge_zion_minimums", "allocatetopixels", given | {"MIN_PER_PIXEL": 1.5, "MIN_PER_LINK": 1}

    def national_demand(self) -> Iterator[Job]:
        """Italy again, with each further goal and option. Rivals are in towns of over 20,000 people."""
        people = column(self.italy, "population")
        rivals = self.sample([row for row in self.italy if float(row["population"]) > 20_000], self.about(100))
        yield from self.demand("italy", self.italy, people, rivals, reach=25, count=self.about(50), given={})

    def city_demand(self) -> Iterator[Job]:
        """Porto Alegre again, in minutes by car on its one-way streets."""
        rows = inhabited_cells()
        roads: Parameters = {"NETWORK": str(DATA / "porto_alegre/roads.gpkg"), "NETWORK_MODE": 1}
        rivals = self.sample(rows, self.about(30))
        yield from self.demand(
            "city", rows, column(rows, "population"), rivals, reach=3, count=self.about(20), given=roads
        )

    def demand(
        self, stem: str, rows: Rows, people: np.ndarray, rivals: Rows, reach: float, count: int, given: Parameters
    ) -> Iterator[Job]:
        """About `count` sites cover most of the people within the `reach`. As many are built already."""
        draw = self.random.uniform
        detour = MINUTES_PER_KM_TO_NEIGHBOUR if "NETWORK" in given else 1.05
        places = self.places(
            f"{stem}_demand",
            rows,
            people=people,
            limit=np.round(reach * np.where(people > np.median(people), 0.8, 1.6) * draw(0.9, 1.1, len(rows)), 2),
            wide_limit=np.round(np.maximum(1.6 * reach, detour * to_neighbour(rows)), 2),
            area=np.round(draw(1, 4, len(rows)), 1),
            built=np.where(self.random.permutation(len(rows)) < count, "yes", "no"),
        )
        shops = self.places(f"{stem}_rivals", rivals, area=np.round(draw(1, 4, len(rivals)), 1))
        given = given | {"DEMAND": places, "CANDIDATES": places, "WEIGHT": "people"}
        market = {"GOAL": 5, "FACILITIES": count, "ATTRACTION": "area", "COMPETITORS": shops}
        market["COMPETITOR_ATTRACTION"] = "area"
        variants: dict[str, Parameters] = {
            "attendance": {"GOAL": 4, "FACILITIES": count, "MAX_TRAVEL": 2 * reach},
            "attendance_exponential": {"GOAL": 4, "FACILITIES": count, "DECAY": 1, "DECAY_RATE": 1 / reach},
            "market_power": market | {"DECAY": 2, "DECAY_RATE": 2},
            "market_exponential": market | {"DECAY": 1, "DECAY_RATE": 2 / reach},
            "share_90": {"GOAL": 2, "MAX_TRAVEL": reach, "COVER_SHARE": 90},
            "cover_twice": {"GOAL": 2, "DEMAND_MAX_TRAVEL": "wide_limit", "COVER_TIMES": 2},
            "most_twice": {"GOAL": 3, "FACILITIES": count, "MAX_TRAVEL": reach, "COVER_TIMES": 2},
            "own_limits": {"GOAL": 3, "FACILITIES": count, "DEMAND_MAX_TRAVEL": "limit"},
            "unserved": {"FACILITIES": count, "UNSERVED_COST": 1.5 * reach},
            "least_load": {"FACILITIES": count, "MIN_LOAD": round(0.65 * people.sum() / count)},
            "from_site": {"GOAL": 3, "FACILITIES": count, "MAX_TRAVEL": reach, "TRAVEL_DIRECTION": 1},
            "new_sites": {"REQUIRED": "built", "FACILITIES_NEW": count // 2},
            "hard_least_load": {"FACILITIES": count, "MIN_LOAD": round(0.8 * people.sum() / count)},
            "hard_share_twice": {"GOAL": 2, "MAX_TRAVEL": reach, "COVER_SHARE": 80, "COVER_TIMES": 2},
        }
        for name, more in variants.items():
            yield f"{stem}_{name}", "locateallocate", given | more


def read(file: Path) -> Rows:
    """The rows of a CSV file."""
    with file.open(encoding="utf-8") as text:
        return list(csv.DictReader(text))


def inhabited_cells() -> Rows:
    """Of Porto Alegre."""
    return [row for row in read(DATA / "porto_alegre/population.csv") if row["population"] not in ("", "0", "NA")]


def column(rows: Rows, name: str) -> np.ndarray:
    """One column, as numbers."""
    return np.array([float(row[name]) for row in rows])


def to_neighbour(rows: Rows) -> np.ndarray:
    """About how many kilometres each place is from its nearest neighbour."""
    north = column(rows, "lat")
    east = column(rows, "lon")
    degrees = np.hypot((east[:, None] - east) * np.cos(np.radians(north[:, None])), north[:, None] - north)
    return np.asarray(KM_PER_DEGREE * np.partition(degrees, 1, axis=1)[:, 1])


def write(folder: Path, seed: int = 1) -> dict[str, dict]:
    """Write every job's layers and `jobs.json`."""
    folder.mkdir(parents=True, exist_ok=True)
    jobs = {name: {"algorithm": algorithm, "parameters": given} for name, algorithm, given in Jobs(folder, seed)}
    (folder / "jobs.json").write_text(json.dumps(jobs, indent=1))
    return jobs


if __name__ == "__main__":
    gdal.UseExceptions()
    print(len(write(Path(sys.argv[1]), *map(int, sys.argv[2:]))), "jobs")
