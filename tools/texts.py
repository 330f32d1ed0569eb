"""The English texts that need translating. As a script it prints those that a language, such as `es`, lacks."""

import ast
import json
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def sources() -> list[Path]:
    paths = [path for folder in ("algorithms", "solvers") for path in sorted((ROOT / folder).rglob("*.py"))]
    return [*paths, ROOT / "old_python.py"]


def english() -> list[str]:
    nodes = (node for path in sources() for node in ast.walk(ast.parse(path.read_text("utf-8"))))
    calls = (node for node in nodes if isinstance(node, ast.Call) and ast.unparse(node.func) == "tr")
    return list(dict.fromkeys(ast.literal_eval(call.args[0]) for call in calls))


if __name__ == "__main__":
    path = ROOT / "i18n" / f"{sys.argv[1]}.json"
    known = json.loads(path.read_text("utf-8"))["texts"] if path.exists() else {}
    print(json.dumps({text: "" for text in english() if text not in known}, indent=1, ensure_ascii=False))
