"""`allocus:installengine` on imitations of other machines, and engines that no longer fit."""

import ast
import base64
import dataclasses
import hashlib
import json
import os
import platform
import shutil
import subprocess
import sys
import tarfile
import time
import zipfile
from contextlib import closing
from pathlib import Path

import machines
import pytest
from headless import ROOT, Headless, RunError
from qgis import processing
from qgis.core import QgsApplication, QgsNetworkAccessManager, QgsProcessingException, QgsSettings
from qgis.gui import QgsMessageBar, QgsMessageViewer
from qgis.PyQt.QtWidgets import QPushButton, QTextEdit
from support import Feedback, raster, run

from allocus.algorithms.engine import advice, fetch, health, locate, proxy, pythons
from allocus.algorithms.engine.session import Engine
from allocus.algorithms.setup.offer import InstallOffer
from allocus.solvers.core.errors import AllocusError


@pytest.fixture
def home(monkeypatch, tmp_path):
    """The `allocus` folder of a new profile, on a machine where pip has no settings and no index."""
    monkeypatch.setattr(QgsApplication, "qgisSettingsDirPath", lambda: str(tmp_path / "profile"))
    machines.engine_of_the_tests()
    for name in [name for name in os.environ if name.startswith(("PIP_", "UV_")) or name.upper().endswith("_PROXY")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.delenv("ALLOCUS_PYTHON")
    return tmp_path / "profile" / "allocus"


@pytest.fixture(scope="module")
def wheels(tmp_path_factory):
    return machines.borrowing_wheels(tmp_path_factory.mktemp("wheels"))


@pytest.fixture
def untested(monkeypatch):
    """Saves the seconds of the engine's own test, where that is not the point."""
    monkeypatch.setattr(Engine, "self_test", lambda engine: None)


def only(monkeypatch, *paths):
    monkeypatch.setattr(pythons, "candidates", lambda: list(paths))


def install(feedback=None, **parameters):
    parameters = {name: str(value) if isinstance(value, Path) else value for name, value in parameters.items()}
    return Path(processing.run("allocus:installengine", parameters, feedback=feedback or Feedback())["PYTHON"])


def failure(feedback=None, **parameters):
    with pytest.raises(QgsProcessingException) as raised:
        install(feedback, **parameters)
    assert "Traceback" not in str(raised.value)
    return str(raised.value)


def test_an_installed_engine_works_and_outlives_a_failed_install(tmp_path):
    """The one install from the network: through `qgis_process`, into a profile with a space and an accent."""
    qgis = Headless(tmp_path / "mi perfíl", ALLOCUS_PYTHON="")
    python = Path(qgis.run("installengine", {})["PYTHON"])
    (tmp_path / "no wheels").mkdir()
    with pytest.raises(RunError, match="holds a wheel of each"):
        qgis.run("installengine", {"WHEELS": tmp_path / "no wheels", "INTERPRETER": "/usr/bin/python3"})
    assert list(python.parents[2].glob("engine-*")) == [python.parents[1]]
    assert list(health.libraries_in(python.parents[1]).glob("distributed-*"))
    result = qgis.run("compactsite", {"FACTORS": raster("one", [[1.0]]), "SIZE": 1, "OUTPUT": "site.gpkg"})
    assert result["OBJECTIVE"] == 1 + 4 * 10


def test_each_unfit_python_is_passed_over_with_its_reason(home, wheels, monkeypatch, untested):
    unfit = {
        machines.pretended_python(
            "old", version=[3, 9], pip="pip.whl"
        ): "It is Python 3.9, and the libraries need 3.10 to 3.14.",
        machines.pretended_python("new", version=[3, 15]): "It is Python 3.15",
        machines.pretended_python("arm", platform="win-arm64"): "The libraries are not built for this kind",
        machines.pretended_python("32-bit", standard=False): "The libraries are not built for this kind",
        machines.pretended_python("bare"): "It has no pip.",
        machines.script("broken", "echo no encodings; exit 1"): "It does not run as Python 3. no encodings",
    }
    only(monkeypatch, *unfit)
    message = failure(WHEELS=wheels)
    assert message.startswith("No Python on this machine can hold the engine.")
    assert [path for path, reason in unfit.items() if f"{path}: {reason}" not in message] == []
    assert "set FETCH_PYTHON" in message
    assert not list(home.glob("*"))
    only(monkeypatch, *unfit, machines.engine_of_the_tests()[0])
    first = install(WHEELS=wheels)
    assert locate.engine_python() == first
    second = install(WHEELS=wheels, INTERPRETER=machines.engine_of_the_tests()[0].with_name("python3"))
    assert list(home.glob("engine-*")) == [second.parents[1]] != [first.parents[1]]


def test_a_python_that_cannot_load_the_libraries_leaves_no_engine(home, wheels, monkeypatch):
    """macOS refuses a library that is not signed as the Python is."""
    refusing = shutil.copytree(wheels, "wheels")
    with zipfile.ZipFile(next(Path(refusing).glob("numpy-*")), "a") as wheel:
        wheel.writestr("numpy.py", "raise ImportError('different Team IDs')")
    only(monkeypatch, machines.engine_of_the_tests()[0])
    assert "It could not run the libraries (different Team IDs)" in failure(WHEELS=refusing)
    assert not list(home.glob("*"))


def test_a_python_without_ensurepip_will_do_if_it_has_pip(home, wheels, monkeypatch, untested):
    """As on Debian with python3-pip and without python3-venv."""
    examine = pythons.examine
    package = machines.engine_of_the_tests()[1]["purelib"] / "pip"
    monkeypatch.setattr(pythons, "examine", lambda *given: dataclasses.replace(examine(*given), pip=package))
    python = install(WHEELS=wheels, INTERPRETER=machines.engine_of_the_tests()[0])
    assert locate.engine_python() == python


def test_cancel_leaves_no_engine(home, wheels, monkeypatch):
    only(monkeypatch, machines.engine_of_the_tests()[0])
    cancelling = Feedback(lambda feedback, line: line.startswith("Processing") and feedback.cancel())
    assert "Cancelled" in failure(cancelling, WHEELS=wheels)
    assert not list(home.glob("*"))


@pytest.mark.parametrize(
    ("system", "words"), [("win32", "for Windows"), ("darwin", "Homebrew"), ("linux", "python3-venv")]
)
def test_the_advice_is_for_the_system_at_hand(home, monkeypatch, system, words):
    only(monkeypatch)
    monkeypatch.setattr(advice, "sys", type("sys", (), {"platform": system}))
    monkeypatch.setenv("PATH", "")
    message = failure()
    assert "FETCH_PYTHON" not in message  # With no pip and no uv, nothing could download one.
    assert words in message
    assert ("Debian" in message) == (system == "linux")


def test_windows_on_arm_is_given_the_python_for_x64(monkeypatch):
    monkeypatch.setattr(fetch, "sys", type("sys", (), {"platform": "win32"}))
    assert fetch.request() == "cpython-3.12-windows-x86_64-none"


def test_an_interpreter_that_is_no_program_is_refused(home):
    assert "Base Python (INTERPRETER) is /nowhere/python, which is not a program" in failure(
        INTERPRETER="/nowhere/python"
    )


@pytest.fixture(scope="module")
def wheels_with_uv(wheels, tmp_path_factory):
    folder = shutil.copytree(wheels, tmp_path_factory.mktemp("uv"), dirs_exist_ok=True)
    pip = [os.environ["ALLOCUS_PYTHON"], "-m", "pip", "--quiet", "download", "--no-deps", "--dest", folder, fetch.UV]
    subprocess.run(pip, check=True)
    return folder


def mirror_of_python(folder, port):
    """The tests' own Python, packed as uv's are. Returns the list that names it."""
    executable, folders = machines.engine_of_the_tests()
    major, minor = map(int, machines.engine_version().split("."))
    with tarfile.open(folder / "python.tar.gz", "w:gz", compresslevel=0, dereference=True) as archive:
        for name in ("python3", f"python{major}.{minor}"):
            archive.add(executable, f"python/bin/{name}")
        for path in folders["stdlib"].iterdir():
            if not path.name.startswith(("config-", "test", "site-packages")):
                archive.add(path, f"python/lib/python{major}.{minor}/{path.name}")
    return list_for_uv(folder, port, hashlib.sha256((folder / "python.tar.gz").read_bytes()).hexdigest())


def list_for_uv(folder, port, digest):
    """Takes the place of uv's own list of Pythons, so that it knows of no other server."""
    major, minor = map(int, machines.engine_version().split("."))
    entry = {"name": "cpython", "arch": {"family": platform.machine(), "variant": None}, "os": "linux", "libc": "gnu"}
    entry |= {"major": major, "minor": minor, "patch": 0, "prerelease": "", "variant": None}
    entry["url"] = f"http://127.0.0.1:{port}/python.tar.gz"
    entry["sha256"] = digest
    (folder / "list.json").write_text(json.dumps({f"cpython-{major}.{minor}.0-linux-{platform.machine()}-gnu": entry}))
    return folder / "list.json"


def test_in_the_macos_bundle_a_python_is_downloaded_only_with_consent(
    wheels_with_uv, home, monkeypatch, tmp_path, proxy_settings
):
    program, prefix = machines.macos_bundle(tmp_path)
    monkeypatch.setattr(sys, "executable", str(program))
    monkeypatch.setattr(sys, "base_prefix", str(prefix))
    monkeypatch.setattr(pythons, "others", list)
    monkeypatch.setattr(advice, "FETCHED_VERSION", machines.engine_version())
    with machines.served(tmp_path) as (port, seen):
        monkeypatch.setenv("UV_PYTHON_DOWNLOADS_JSON_URL", str(mirror_of_python(tmp_path, port)))
        assert "MacOS/python: It runs only inside its application" in failure(WHEELS=wheels_with_uv)
        assert seen == []
        proxy_settings(proxyEnabled=True, proxyType="HttpProxy", proxyHost="127.0.0.1", proxyPort=str(port))
        python = install(WHEELS=wheels_with_uv, FETCH_PYTHON=True)
        assert [target for target, _ in seen] == [f"http://127.0.0.1:{port}/python.tar.gz"]  # As a proxy is asked.
    assert python.resolve().is_relative_to(home / "python")
    assert sorted(path.name.split("-")[0] for path in home.iterdir()) == ["engine", "engine.txt", "python"]
    assert run("compactsite", FACTORS=[raster("one", [[1.0]])], SIZE=1)["OBJECTIVE"] == 1 + 4 * 10
    assert fetch.fetched() == [python.resolve()]


def test_a_download_of_python_that_is_not_as_listed_is_refused(wheels_with_uv, home, monkeypatch, tmp_path):
    only(monkeypatch, machines.engine_of_the_tests()[0])
    monkeypatch.setattr(pythons, "NEWEST", (3, 9))
    monkeypatch.setattr(advice, "FETCHED_VERSION", machines.engine_version())
    tarfile.open(tmp_path / "python.tar.gz", "w:gz").close()
    with machines.served(tmp_path) as (port, _):
        monkeypatch.setenv("UV_PYTHON_DOWNLOADS_JSON_URL", str(list_for_uv(tmp_path, port, "0" * 64)))
        message = failure(WHEELS=wheels_with_uv, FETCH_PYTHON=True)
    assert message.startswith("Python could not be downloaded.")
    assert "Hash mismatch" in message
    assert fetch.fetched() == []


@pytest.fixture
def proxy_settings():
    def use(**values):
        QgsSettings().remove("proxy")
        for name, value in values.items():
            QgsSettings().setValue(f"proxy/{name}", value)
        QgsNetworkAccessManager.instance().setupDefaultProxyAndCache()

    yield use
    use()


def test_downloads_go_through_qgiss_proxy(home, wheels, monkeypatch, tmp_path, proxy_settings, untested):
    """One server is both the index and the proxy. It speaks TLS only inside a tunnel, which only a proxy gives."""
    for wheel in wheels.iterdir():
        project = tmp_path / "index" / wheel.name.split("-")[0].replace("_", "-")
        project.mkdir(parents=True)
        shutil.copy(wheel, project)
    only(monkeypatch, machines.engine_of_the_tests()[0])
    monkeypatch.delenv("PIP_NO_INDEX")
    monkeypatch.setenv("PIP_NO_CACHE_DIR", "1")
    monkeypatch.setenv("PIP_RETRIES", "1")
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(machines.certificate(tmp_path / "index")))  # Another program's.
    certificate = machines.certificate(tmp_path)
    with machines.served(tmp_path, certificate) as (port, seen):
        monkeypatch.setenv("PIP_INDEX_URL", f"https://localhost:{port}/index")
        given = {"proxyEnabled": True, "proxyType": "HttpProxy", "proxyHost": "127.0.0.1", "proxyPort": str(port)}
        proxy_settings(**given, proxyUser="ana@gis", proxyPassword="a:b/c d")
        assert "A certificate was refused" in failure()
        monkeypatch.setenv("PIP_CERT", str(certificate))
        install()
    logins = {headers["Proxy-Authorization"] for target, headers in seen if target == f"localhost:{port}"}
    assert logins == {f"Basic {base64.b64encode(b'ana@gis:a:b/c d').decode()}"}
    message = failure()  # The server has gone.
    assert f"Check the network and QGIS's proxy (127.0.0.1:{port})" in message
    assert "FETCH_PYTHON" not in message
    assert "a%3Ab" not in message


def test_the_proxys_exceptions_are_kept_and_socks_is_not_passed_on(home, proxy_settings):
    given = {"proxyEnabled": True, "proxyHost": "127.0.0.1", "proxyPort": "1080"}
    proxy_settings(**given, proxyType="HttpProxy", noProxyUrls=["https://wheels.example.org/simple", "localhost"])
    assert proxy.from_qgis().variables["no_proxy"] == "wheels.example.org,localhost"
    proxy_settings(**given, proxyType="Socks5Proxy")
    assert proxy.from_qgis() == proxy.Proxy("127.0.0.1:1080", socks=True)


def first_release_engine(home):
    """The files that release 0.1.0 left in a profile. Returns the environment's folder of libraries."""
    base = machines.script(f"base/python{machines.engine_version()}", "")
    environment = home / "engine-k2x_9f0a"
    libraries = environment / "lib" / base.name / "site-packages"
    versions = "numba-0.68.1 numpy-2.4.6 ortools-9.15.6755 scikit_learn-1.9.1 scipy-1.17.1 shapely-2.2.0"
    for record in f"{versions} threadpoolctl-3.8.0".split():
        (libraries / f"{record}.dist-info").mkdir(parents=True)
    base.with_name("python3").symlink_to(base.name)
    (environment / "bin").mkdir()
    (environment / "bin" / "python").symlink_to(base.with_name("python3"))
    (environment / "pyvenv.cfg").write_text(f"home = {base.parent}\nversion = {machines.engine_version()}.2\n")
    (home / "engine.txt").write_text(environment.name)
    return libraries


def offered():
    bar = QgsMessageBar()
    offer = InstallOffer(bar)
    shown = [(item.text(), item.findChild(QPushButton, "allocus_install").text()) for item in bar.items()]
    offer.close()
    return shown


def test_on_the_desktop_python_is_downloaded_only_by_its_own_button(home, monkeypatch):
    downloads = []

    def download(helpers, source, log):
        downloads.append(source)
        raise AllocusError("The mirror is down.")

    def press(name):
        bar.currentItem().findChild(QPushButton, name).click()
        while "Installing" in bar.currentItem().text():
            QgsApplication.processEvents()
            time.sleep(0.01)

    only(monkeypatch, machines.pretended_python("new", version=[3, 15], pip="pip.whl"))
    monkeypatch.setattr(fetch, "fetch", download)
    bar = QgsMessageBar()
    with closing(InstallOffer(bar)):
        press("allocus_install")
        assert downloads == []
        assert "can download a Python of its own" in bar.currentItem().text()
        press("allocus_fetch")
        assert len(downloads) == 1
        assert bar.currentItem().text() == "The mirror is down."
        bar.currentItem().findChildren(QPushButton)[-1].click()
        assert bar.findChild(QgsMessageViewer).findChild(QTextEdit).toPlainText() == "The mirror is down."


def test_the_first_releases_records_still_name_the_engine_in_their_order(home):
    linked = machines.script("linked/bin/python", "")
    named = machines.script("named/bin/python", "")
    home.mkdir(parents=True)
    (home / "linked-engine.txt").write_text(str(linked))
    assert locate.engine_python() == linked
    first_release_engine(home)
    assert locate.engine_python() == home / "engine-k2x_9f0a" / "bin" / "python"
    assert offered() == []
    QgsSettings().setValue("Processing/Configuration/ALLOCUS_PYTHON", str(named))
    try:
        assert locate.engine_python() == named
    finally:
        QgsSettings().remove("Processing/Configuration/ALLOCUS_PYTHON")


def remove_base(libraries):
    shutil.rmtree("base")


def remove_base_on_windows(libraries):
    machines.script(libraries.parents[2] / "Scripts" / "python.exe", "exit 103")


def upgrade_base(libraries):
    Path("base/python3").unlink()
    Path("base/python3").symlink_to(machines.script("base/python3.99", ""))


def age_a_library(libraries):
    (libraries / "ortools-9.15.6755.dist-info").rename(libraries / "ortools-9.9.3963.dist-info")


def remove_a_library(libraries):
    (libraries / "scikit_learn-1.9.1.dist-info").rmdir()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (remove_base, "is gone"),
        (remove_base_on_windows, "is gone"),
        (upgrade_base, "which version 3.99 has replaced"),
        (age_a_library, "has ortools 9.9.3963, but"),
        (remove_a_library, "lacks scikit-learn"),
    ],
)
def test_an_engine_that_no_longer_fits_is_noticed_and_a_new_one_offered(home, change, cause):
    change(first_release_engine(home))
    with pytest.raises(QgsProcessingException, match=rf"{cause}.*\(allocus:installengine\) again"):
        run("compactsite", FACTORS=[raster("one", [[1.0]])], SIZE=1)
    ((text, button),) = offered()
    assert cause in text
    assert button == "Install the engine again"


def test_every_library_is_written_in_the_form_that_is_checked():
    lines = (ROOT / "resources" / "engine.txt").read_text().splitlines()
    assert len(health.requirements()) == len([line for line in lines if not line.startswith("#")])


OLD_QGIS = """
import importlib.util, sys
from unittest import mock
sys.modules["qgis"] = sys.modules["qgis.core"] = mock.Mock()
sys.version_info = min(sys.version_info[:2], (3, 9))
spec = importlib.util.spec_from_file_location("allocus", sys.argv[1])
sys.modules["allocus"] = plugin = importlib.util.module_from_spec(spec)
spec.loader.exec_module(plugin)
plugin.classFactory(None).initProcessing()
iface = mock.Mock()
plugin.classFactory(iface).initGui()
print(iface.messageBar().pushMessage.call_args[0][1])
print(sorted(name for name in sys.modules if name.startswith("allocus")))
"""


def test_on_python_3_9_the_plugin_loads_and_says_what_it_needs():
    """On a real Python 3.9 where the machine has one. QGIS is a stand-in."""
    real = [*Path.home().glob(".pyenv/versions/3.9*/bin/python"), *Path("/usr/bin").glob("python3.9")]
    command = [(real or [sys.executable])[0], "-I", "-B", "-c", OLD_QGIS, ROOT / "__init__.py"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    on_the_desktop, modules = done.stdout.splitlines()
    assert on_the_desktop == done.stderr.strip()
    assert on_the_desktop.startswith("Allocus needs a QGIS with Python 3.10 or later, and this one has Python 3.")
    assert modules == "['allocus', 'allocus.old_python']"
    for name in ("__init__.py", "old_python.py"):
        ast.parse((ROOT / name).read_text(), feature_version=(3, 7))
