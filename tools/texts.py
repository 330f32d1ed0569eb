"""The English texts that need translating. As a script it prints those that a language, such as `es`, lacks."""

import ast
import json
import sys
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

ROOT = Path(__file__).resolve().parents[1]


def sources() -> list[Path]:
    paths = [path for folder in ("algorithms", "solvers") for path in sorted((ROOT / folder).rglob("*.py"))]
    return [*paths, ROOT / "old_python.py"]


def of_models() -> Iterator[str]:
    """The labels and the help of the shipped models' inputs and outputs."""
    places = (
        "Option[@name='help']/Option",
        "Option[@name='parameterDefinitions']/Option/Option[@name='description']",
    )
    for path in sorted((ROOT / "resources" / "models").glob("*.model3")):
        model = ElementTree.parse(path)
        yield from sorted(option.attrib["value"] for place in places for option in model.findall(place))


def english() -> list[str]:
    nodes = (node for path in sources() for node in ast.walk(ast.parse(path.read_text("utf-8"))))
    calls = (node for node in nodes if isinstance(node, ast.Call) and ast.unparse(node.func) == "tr")
    return list(dict.fromkeys([*(ast.literal_eval(call.args[0]) for call in calls), *of_models()]))


if __name__ == "__main__":
    path = ROOT / "i18n" / f"{sys.argv[1]}.json"
    known = json.loads(path.read_text("utf-8"))["texts"] if path.exists() else {}
    print(json.dumps({text: "" for text in english() if text not in known}, indent=1, ensure_ascii=False))
