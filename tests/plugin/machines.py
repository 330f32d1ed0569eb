"""Imitations for the installer's tests: wheels that cost nothing to install, other Pythons, and a local server."""

import functools
import http.server
import json
import os
import ssl
import subprocess
import threading
import zipfile
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

from allocus.algorithms.engine import health

ABOUT = "import json, os, sys, sysconfig; print(json.dumps([os.path.realpath(sys.executable), sysconfig.get_paths()]))"


@functools.cache
def engine_of_the_tests():
    """Its real executable, and its folders."""
    executable, folders = json.loads(subprocess.check_output([os.environ["ALLOCUS_PYTHON"], "-I", "-c", ABOUT]))
    return Path(executable), {name: Path(folder) for name, folder in folders.items()}


def engine_version():
    return engine_of_the_tests()[1]["stdlib"].name.removeprefix("python")


def borrowing_wheels(folder):
    """A wheel for each of the engine's libraries, which only points to the tests' own copy of it."""
    libraries = engine_of_the_tests()[1]["purelib"]
    tag = f"cp{engine_version().replace('.', '')}-none-any"
    folder.mkdir(parents=True, exist_ok=True)
    for name in [*(needed.name.replace("-", "_") for needed in health.requirements()), "distributed"]:
        record = next(libraries.glob(f"{name}-*.dist-info"))
        version = record.stem.partition("-")[2]
        with zipfile.ZipFile(folder / f"{name}-{version}-{tag}.whl", "w") as wheel:
            wheel.writestr(f"{name}.pth", f"{libraries}\n")
            wheel.writestr(f"{record.name}/METADATA", f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n")
            wheel.writestr(f"{record.name}/WHEEL", f"Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: {tag}\n")
            wheel.writestr(f"{record.name}/RECORD", "")
    return folder


def script(path, text):
    path = Path(path).absolute()
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return path


def pretended_python(path, **facts):
    """Answers the installer's probe, and does nothing else."""
    usual = {"version": [3, 12], "platform": "linux-x86_64", "standard": True, "wrapped": False, "pip": ""}
    return script(path, f"echo '{json.dumps({'executable': str(path)} | usual | facts)}'")


def macos_bundle(folder):
    """As in QGIS 3.44 and 4, `python` is a script that sets PYTHONHOME. Returns QGIS's program and its prefix."""
    executable, folders = engine_of_the_tests()
    contents = folder / "QGIS 3.44.app" / "Contents"
    (contents / "Frameworks" / "lib").mkdir(parents=True)
    (contents / "Frameworks" / "lib" / folders["stdlib"].name).symlink_to(folders["stdlib"])
    script(contents / "MacOS" / "python", f'export PYTHONHOME="{contents}/Frameworks"\nexec "{executable}" "$@"')
    return script(contents / "MacOS" / "QGIS", "exit 1"), contents / "Frameworks"


def certificate(folder):
    """A self-signed certificate for localhost. Its key is beside it."""
    path = folder / "localhost.crt"
    request = "req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -subj /CN=localhost"
    files = ["-out", path, "-keyout", path.with_suffix(".key")]
    command = ["openssl", *request.split(), "-addext", "subjectAltName=DNS:localhost", *files]
    subprocess.run(command, check=True, capture_output=True)
    return path


@contextmanager
def served(folder, certificate=None):
    """A web server for a folder, on the loopback address. Asked as a proxy, it answers itself and forwards nothing.

    Asked for a tunnel, it answers inside that with the `certificate`, as a proxy that inspects traffic does.
    Yields its port, and a list that gains each request's target and headers.
    """
    seen = []

    class Handler(http.server.SimpleHTTPRequestHandler):
        def do_GET(self):
            seen.append((self.path, self.headers))
            self.path = urlsplit(self.path).path
            super().do_GET()

        def do_CONNECT(self):
            seen.append((self.path, self.headers))
            self.send_response(200)
            self.end_headers()
            tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            tls.load_cert_chain(certificate, certificate.with_suffix(".key"))
            with suppress(OSError), tls.wrap_socket(self.connection, server_side=True) as tunnel:
                Handler(tunnel, self.client_address, self.server, directory=folder)

        def log_message(self, *arguments):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(Handler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield server.server_port, seen
        finally:
            server.shutdown()
