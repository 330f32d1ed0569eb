import os

import pytest
from headless import Headless
from qgis.core import QgsApplication

from allocus.plugin import Plugin

SLOW_FILES = ("test_provider.py", "test_desktop.py", "test_installer.py", "test_manual.py", "test_installing.py")


def pytest_collection_modifyitems(items):
    """These start first, or one core would end on them while the others stood idle."""
    items.sort(key=lambda item: item.path.name not in SLOW_FILES)


@pytest.fixture(scope="session", autouse=True)
def plugin(qgis_app, qgis_processing):
    if "ALLOCUS_PYTHON" not in os.environ:
        pytest.exit("Set ALLOCUS_PYTHON to an interpreter with the engine's libraries, or use `make test`.", 1)
    loaded = Plugin()
    loaded.initGui()
    yield QgsApplication.processingRegistry().providerById("allocus")
    loaded.unload()


@pytest.fixture(scope="session")
def headless(tmp_path_factory):
    return Headless(tmp_path_factory.mktemp("profile"))


@pytest.fixture(scope="session")
def examples(headless, tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    headless.run("exampledata", {"OUTPUT": folder})
    return folder


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
