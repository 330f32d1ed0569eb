"""How problems and results cross between QGIS and the engine: a JSON file, with each array in a `.npy` beside it."""

import dataclasses
import importlib
import itertools
import json
from pathlib import Path
from typing import Any

import numpy as np

# The plugin's folder may have any name, so classes are named from `solvers` down.
SOLVERS = __name__.removesuffix(".core.process.job")


def save(value: object, folder: Path, name: str) -> None:
    """Store dataclasses of this package, tuples, arrays and JSON values."""
    numbers = itertools.count()

    def encode(item: object) -> object:
        if isinstance(item, np.ndarray):
            file = f"{name}-{next(numbers)}.npy"
            np.save(folder / file, item, allow_pickle=False)
            return {"array": file}
        if dataclasses.is_dataclass(item):
            return {
                "module": type(item).__module__.removeprefix(SOLVERS),
                "class": type(item).__name__,
                "fields": {field.name: encode(getattr(item, field.name)) for field in dataclasses.fields(item)},
            }
        if isinstance(item, tuple | list):
            return [encode(member) for member in item]
        return item.item() if isinstance(item, np.generic) else item

    (folder / f"{name}.json").write_text(json.dumps(encode(value)), encoding="utf-8")


def load(folder: Path, name: str) -> Any:
    def decode(item: object) -> object:
        if isinstance(item, list):
            return tuple(decode(member) for member in item)
        if not isinstance(item, dict):
            return item
        if "array" in item:
            return np.load(folder / item["array"], allow_pickle=False)
        kind = getattr(importlib.import_module(SOLVERS + item["module"]), item["class"])
        return kind(**{field: decode(member) for field, member in item["fields"].items()})

    return decode(json.loads((folder / f"{name}.json").read_text(encoding="utf-8")))
