"""Every text for users can be translated, and has been."""

import ast
import json
import re

import numpy as np
import pytest
import texts

from allocus.solvers.compact_site.problem import Problem
from allocus.solvers.core.errors import InputError, figure
from allocus.solvers.core.language import tr

SPANISH = json.loads((texts.ROOT / "i18n" / "es.json").read_text("utf-8"))["texts"]
SPEAKERS = re.compile(r"\w*Error|warn|note|info|that|summary|chart|table|map|require_memory|p\.\w+")


def test_the_spanish_has_every_text_and_no_other():
    """`python tools/texts.py es` prints those that it lacks."""
    assert set(SPANISH) == set(texts.english())
    assert all(SPANISH.values())


def test_each_translation_keeps_its_placeholders():
    for english, spanish in SPANISH.items():
        assert sorted(re.findall(r"\{.*?\}", english)) == sorted(re.findall(r"\{.*?\}", spanish)), english


@pytest.mark.parametrize(("field", "word"), [("compactness", "compacidad"), ("min_separation", "separación")])
def test_a_compact_sites_numbers_are_named_in_spanish(monkeypatch, field, word):
    monkeypatch.setenv("ALLOCUS_LANGUAGE", "es")
    cost = np.ones((2, 2))
    with pytest.raises(InputError, match=word):
        Problem((cost,), (1,), cost > 0, 1, 1, **{field: -1})


def test_spanish_thousands_cannot_be_read_as_decimals(monkeypatch):
    monkeypatch.setenv("ALLOCUS_LANGUAGE", "es")
    assert figure(812935.5) == "812\xa0935.5"
    assert tr("Of {0:,} candidates, the plan opens {1:,}.", 1227, 8) == "De 1\xa0227 candidatos, el plan abre 8."
    assert tr("{0} and {1}", "a,b", "1,227") == "a,b y 1,227"


def bare_words(node):
    if isinstance(node, ast.Call) and ast.unparse(node.func) == "tr":
        return [words for argument in node.args[1:] for words in bare_words(argument)]
    if isinstance(node, ast.Constant):
        return [node.value] * bool(isinstance(node.value, str) and re.search(r"[a-z]{2} [a-z]{2}", node.value))
    return [words for child in ast.iter_child_nodes(node) for words in bare_words(child)]


def test_no_message_label_or_heading_skips_translation():
    calls = [
        node
        for path in texts.sources()
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Call) and SPEAKERS.fullmatch(re.sub(r"^(?!p\.).*\.", "", ast.unparse(node.func)))
    ]
    assert len(calls) > 400
    assert [words for call in calls for words in bare_words(call)] == []
