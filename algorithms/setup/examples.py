"""Generated layers for trying each algorithm. None of it describes a real place."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry, QgsPointXY

from ...solvers import instances
from ..framework.features import point_layer
from ..gis import raster_styles, styles
from ..gis.compat import Wkb
from ..gis.ground import HECTARE
from ..gis.layers import Layer, Raster, Vector
from ..gis.raster.grid import Grid
from ..gis.vector.geometry import line

CRS = QgsCoordinateReferenceSystem("EPSG:32633")
CORNER = np.array([410_000.0, 5_200_000.0])
"""The lower left of every example."""
SOURCE = (styles.INK, 2.0, "circle")
CANDIDATE = ("#7d898d", 2.4, "square")
"""The colour, size and shape of their markers."""
ROAD = (styles.INK, 0.6)
"""Its colour and width."""
FOODS = (
    "Wheat Barley Oats Maize Rice Sorghum Lentils Peas Rapeseed Sunflower Sugar Potatoes "
    "Onions Tomatoes Apples Citrus Grapes Olives Almonds Hay Milk Beef Lamb Pork"
)


@dataclass(frozen=True)
class Example:
    """The layers for trying one family, and a run of each of its algorithms."""

    layers: dict[str, Layer]
    """By file name, from the top of the map down."""
    runs: dict[str, dict[str, object]]
    """Each algorithm's parameters, with layers given by file name."""


def _raster(values: np.ndarray, cell: float) -> Raster:
    rows, columns = values.shape[-2:]
    grid = Grid(CRS, (CORNER[0], cell, 0, CORNER[1] + rows * cell, 0, -cell), (rows, columns))
    return Raster(grid, values.astype(np.float32), np.nan, raster_styles.ramp(values, raster_styles.BACKDROP))


def _compact_site() -> Example:
    """Slopes in degrees, the soil's leakiness from 1 to 10, and a price for each square metre. Low is good in all."""
    data = instances.compact_site(400, 8)
    steep, leaky, dear = data["factors"] / 100
    factors = {"slope.tif": 30 * steep**1.6, "soil.tif": np.ceil(10 * leaky), "land_cost.tif": 2 + 38 * dear**2}
    layers: dict[str, Layer] = {name: _raster(factor.round(1), 30) for name, factor in factors.items()}
    layers["buildable.tif"] = _raster(data["mask"], 30)
    run = {"FACTORS": list(factors), "MASK": "buildable.tif", "SIZE": 9, "SIZE_UNIT": 1}
    run |= {"SITES": 3, "MIN_SEPARATION": 1000}
    road = CORNER + np.array([[0, 3000], [4000, 4500], [7000, 8500], [12_000, 10_000]])
    lines = Vector({"name": np.array(["Road"], object)}, Wkb.LineString, CRS, lambda: [line(road)], styles.lines(*ROAD))
    near_road = {"FEATURES": "road.gpkg", "MEASURE": 2, "GRID": "slope.tif", "SCORES": "100,,100,1,3000,100"}
    return Example({"road.gpkg": lines, **layers}, {"compactsite": run, "scorecriterion": near_road})


def _area_selection() -> Example:
    """Parcels of about 16 ha, with the hectares of four habitats in each. A few are protected, and a few built on."""
    side = 30
    generator = np.random.default_rng(1)
    data = instances.reserve(side, 4, 3, ranges=(0.15, 0.4))
    jitter = generator.uniform(-0.3, 0.3, (side + 1, side + 1, 2))
    corners = (np.indices((side + 1, side + 1)).T + jitter) * 400 + CORNER
    rings = np.stack([corners[:-1, :-1], corners[:-1, 1:], corners[1:, 1:], corners[1:, :-1]], axis=2).reshape(-1, 4, 2)
    shapes = [QgsGeometry.fromPolygonXY([[QgsPointXY(*corner) for corner in ring]]) for ring in rings.tolist()]
    hectares = np.array([shape.area() for shape in shapes]) / HECTARE
    habitats = dict(zip(("oak_wood", "wetland", "heath", "meadow"), data["amounts"] * hectares / 2, strict=True))
    use = np.full(side * side, "private", object)
    use[data["cost"] > np.quantile(data["cost"], 0.95)] = "built"
    use[np.argsort(-habitats["oak_wood"])[:8]] = "protected"
    columns = {"parcel": np.arange(1, side * side + 1), "price": (data["cost"] * hectares * 2000).round(-2), "use": use}
    columns |= {name: amounts.round(2) for name, amounts in habitats.items()}
    parcels = Vector(columns, Wkb.Polygon, CRS, lambda: shapes, styles.plain_areas("#dfe3dc", 0.5))
    run = {"UNITS": "parcels.gpkg", "UNITS_ID": "parcel", "COST": "price", "AMOUNT_FIELDS": list(habitats)}
    run |= {"LOCKED_IN": "use = 'protected'", "LOCKED_OUT": "use = 'built'"}
    return Example({"parcels.gpkg": parcels}, {"selectareas": {**run, "BOUNDARY_COST": 20_000, "GAP": 1}})


def _points(xy: np.ndarray, prefix: str, look: tuple[str, float, str], **columns: np.ndarray) -> Layer:
    names = np.array([f"{prefix} {number}" for number in range(1, len(xy) + 1)], object)
    return point_layer({"name": names, **columns}, xy + CORNER, CRS, styles.markers(*look))


def _pixel_allocation() -> Example:
    data = instances.sludge(31_517, 8, 1)
    per_hectare = np.where(data["mask"], data["capacity"] / (data["cell"] ** 2 / HECTARE), np.nan)
    tonnes = 1000 * np.array([180, 90, 150, 20, 45, 110, 30, 60])
    layers = {
        "works.gpkg": _points(data["plant_xy"], "Works", SOURCE, tonnes=tonnes),
        "tonnes_per_ha.tif": _raster(per_hectare, data["cell"]),
        "spreading_cost.tif": _raster(np.where(data["mask"], data["application_cost"], np.nan), data["cell"]),
    }
    run = {"SOURCES": "works.gpkg", "SOURCES_ID": "name", "SUPPLY": "tonnes", "TRANSPORT_COST": 0.25}
    run |= {"CAPACITY": "tonnes_per_ha.tif", "CAPACITY_UNIT": 1, "APPLICATION_COST": "spreading_cost.tif"}
    return Example(layers, {"allocatetopixels": run | {"MIN_PER_PIXEL": 1.5, "MIN_PER_LINK": 1}})


def _treatment_plants() -> Example:
    data = instances.effluent(100, 8, 6, 1)
    tiers = {"capacity": data["tier_capacity"], "cost": data["tier_cost"], "area": data["tier_area"]}
    layers = {
        "plant_sites.gpkg": _points(data["site_xy"], "Site", CANDIDATE),
        "factories.gpkg": _points(data["unit_xy"], "Mill", SOURCE, flow=data["flow"], cod=data["concentration"]),
        "tiers.csv": Vector({"tier": np.array(["XS", "S", "M", "L", "XL", "XXL"], object), **tiers}),
    }
    run = {"SOURCES": "factories.gpkg", "SOURCES_ID": "name", "FLOW": "flow", "CONCENTRATION": "cod"}
    run |= {"CANDIDATES": "plant_sites.gpkg", "CANDIDATES_ID": "name", "TIERS": "tiers.csv", "TRANSPORT_COST": "600"}
    front = {"POINTS": 6, "GAP": 0.5, "TIME_LIMIT": 20}
    return Example(
        layers, {"treatmentplants": {**run, "GAP": 0.1, "TIME_LIMIT": 20}, "treatmenttradeoffs": {**run, **front}}
    )


def _waste_network() -> Example:
    """A year's waste. Today all of it goes to five landfills, whose fees include a landfill tax."""
    generator = np.random.default_rng(1)
    towns = generator.uniform(0, 120_000, (60, 2))
    tonnes = generator.lognormal(8.8, 0.9, 60).round(-1)
    names, reduction, cost = map(np.array, zip(*instances.TECHNOLOGIES, strict=True))
    table = {"technology": names.astype(object), "reduction": reduction, "capacity": np.full(5, 150_000)}
    tips = {"gate_fee": generator.integers(110, 140, 8), "room": generator.integers(10, 16, 8) * 10_000}
    tips["today"] = np.where(np.arange(8) < 5, "yes", "no").astype(object)
    depots = {"today": np.where(np.arange(15) < 3, "yes", "no").astype(object)}
    layers = {
        "landfills.gpkg": _points(generator.uniform(0, 120_000, (8, 2)), "Tip", ("#cc79a7", 3.5, "triangle"), **tips),
        "works_sites.gpkg": _points(generator.uniform(10_000, 110_000, (6, 2)), "Works", ("#009e73", 3.5, "diamond")),
        "stations.gpkg": _points(towns[:15] + 2000, "Depot", ("#0072b2", 2.5, "square"), **depots),
        "towns.gpkg": _points(towns, "Town", SOURCE, tonnes=tonnes),
        # At full intake, a tonne costs what the paper gives.
        "technologies.csv": Vector(table | {"fixed_cost": 75_000 * cost, "cost": cost / 2}),
    }
    run: dict[str, object] = {"SOURCES": "towns.gpkg", "WASTE": "tonnes"}
    run |= {"STATIONS": "stations.gpkg", "STATION_COST": 300_000, "STATION_CAPACITY": 80_000}
    run |= {"PLANTS": "works_sites.gpkg", "TECHNOLOGIES": "technologies.csv"}
    run |= {"LANDFILLS": "landfills.gpkg", "LANDFILL_COST": "gate_fee", "LANDFILL_MAX": "room"}
    run |= {f"{name}_ID": "name" for name in ("SOURCES", "STATIONS", "PLANTS", "LANDFILLS")}
    today = {"MAX_LANDFILLS": 2, "LANDFILL_CURRENT": "today", "STATION_CURRENT": "today", "GAP": 0.5, "TIME_LIMIT": 10}
    return Example(layers, {"wastenetwork": run | today, "wastescenarios": run})


def land_use(cells: int = 60_000) -> Example:
    """A benchmark takes it at the paper's size."""
    data = instances.land_use(cells, 40, 1)

    def on_land(values: np.ndarray) -> Raster:
        bands = np.full((*values.shape[1:], *data["mask"].shape), np.nan, np.float32)
        bands[..., data["mask"]] = values.T
        return _raster(bands, 1000)

    layers: dict[str, Layer] = {
        f"{name}.tif": on_land(data[name])
        for name in ("commodity", "food_yield", "food_cost", "use_yield", "use_margin")
    }
    steps = {"price": data["step_price"].ravel(), "quantity": data["step_quantity"].ravel()}
    limits = np.array(["power", "fuel", "carbon", "habitat", None], object)
    uses = "Wood for power,Straw for power,Wood for fuel,Grain for fuel,Pine,Eucalypt,Mixed woods,Habitat,Solar farm"
    thresholds = np.append(data["threshold"], np.full(5, np.nan))
    commodity = np.indices(data["step_price"].shape)[0].ravel()
    layers["demand.csv"] = Vector({"commodity": commodity, "name": np.array(FOODS.split(), object)[commodity], **steps})
    layers["uses.csv"] = Vector(
        {"use": np.array(uses.split(","), object), "threshold": thresholds, "limit": limits[data["limit_of_use"]]}
    )
    layers["limits.csv"] = Vector({"limit": limits[:-1], "maximum": data["limit"]})
    run: dict[str, object] = {name.split(".")[0].upper(): name for name in layers}
    return Example(layers, {"landuse": run, "landusescenarios": run | {"GAP": 0.1}})


def _land_cover() -> Example:
    """The classes are forest (4), shrubland (5), grassland (6) and fields (7). All figures are invented."""
    generator = np.random.default_rng(1)
    cover = 4 + np.digitize(instances.terrain((200, 200), generator, 0.5), [0.3, 0.65, 0.85])
    none = np.nan
    headings = "cover,product,yield,price,cost_per_ha,elasticity,threshold,centre_cost,maximum"
    rows = [
        (7, "Hay", 9, 180, 900, -0.6, none, none, none),
        (6, "Lamb", 0.06, 4000, 90, -0.8, none, none, none),
        (6, "Wool", 0.01, 3000, 10, -0.5, none, none, none),
        (5, "Lamb", 0.02, 4000, 30, none, none, none, none),
        (5, "Wool", 0.004, 3000, 4, none, none, none, none),
        (4, "Wood chips", 2, 70, 70, none, 2500, 25_000, none),
        (5, "Wood chips", 1.6, 70, 50, none, none, none, none),
        (4, "Carbon", 1.5, 30, 10, none, none, none, 15_000),
        (5, "Carbon", 1.2, 30, 8, none, none, none, none),
    ]
    columns = dict(zip(headings.split(","), map(np.array, zip(*rows, strict=True)), strict=True))
    layers: dict[str, Layer] = {"land_cover.tif": _raster(cover, 300), "products.csv": Vector(columns)}
    return Example(layers, {"landuseinputs": {"COVER": "land_cover.tif", "PRODUCTS": "products.csv"}})


def _streets(generator: np.random.Generator, side: int, block: float) -> Layer:
    """A crooked grid with some blocks merged, and a fast road along every fifth street."""
    corners = np.indices((side, side)).transpose(1, 2, 0)
    xy = (corners + generator.uniform(-0.3, 0.3, corners.shape)) * block + CORNER
    ends = np.vstack(
        [np.stack([xy[:-1], xy[1:]], 2).reshape(-1, 2, 2), np.stack([xy[:, :-1], xy[:, 1:]], 2).reshape(-1, 2, 2)]
    )
    fast = np.append(corners[:-1, :, 1], corners[:, :-1, 0]) % 5 == 2
    kept = fast | (generator.random(len(fast)) < 0.85)
    columns = {"kmh": np.where(fast, 70, 30)[kept]}
    return Vector(columns, Wkb.LineString, CRS, lambda: map(line, ends[kept]), styles.lines("#b9c2bd", 0.3))


def _location_allocation() -> Example:
    generator = np.random.default_rng(1)
    villages = generator.uniform(2000, 10_000, (12, 2))
    homes = (villages[np.arange(400) % 12] + generator.normal(0, 900, (400, 2))).clip(0, 12_000)
    layers = {
        "clinics.gpkg": _points(
            generator.uniform(500, 11_500, (40, 2)), "Clinic", CANDIDATE, places=np.full(40, 20_000)
        ),
        "homes.gpkg": _points(homes, "Block", SOURCE, people=generator.integers(50, 500, 400)),
        "streets.gpkg": _streets(generator, 31, 400),
    }
    roads = {"NETWORK": "streets.gpkg", "SPEED": "kmh", "DEFAULT_SPEED": 20}
    run = {"DEMAND": "homes.gpkg", "DEMAND_ID": "name", "WEIGHT": "people", "FACILITIES": 6}
    run |= {"CANDIDATES": "clinics.gpkg", "CANDIDATES_ID": "name", "CAPACITY": "places"}
    pairs = {"ORIGINS": "homes.gpkg", "ORIGINS_ID": "name", "DESTINATIONS": "clinics.gpkg", "DESTINATIONS_ID": "name"}
    curve = {name: value for name, value in run.items() if name not in ("FACILITIES", "CAPACITY")}
    curve["FACILITIES_TO"] = 12
    return Example(
        layers,
        {
            "locateallocate": run | roads | {"GAP": 0.5, "TIME_LIMIT": 10},
            "locatecurve": curve | roads,
            "travelcosts": pairs | roads,
        },
    )


EXAMPLES: dict[str, Callable[[], Example]] = {
    "Location-allocation": _location_allocation,
    "Compact site": _compact_site,
    "Select areas": _area_selection,
    "Sources to pixels": _pixel_allocation,
    "Land use": land_use,
    "Land cover": _land_cover,
    "Treatment plants": _treatment_plants,
    "Waste network": _waste_network,
}
