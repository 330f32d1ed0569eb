"""Getting libraries with pip, from the user's package index or from a folder of wheels."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ...solvers.core.errors import AllocusError
from ...solvers.core.language import tr
from ..log import Log
from . import child
from .proxy import Proxy
from .pythons import UnfitPythonError

CERTIFICATE_FAULT = re.compile(r"CERTIFICATE_VERIFY_FAILED|invalid peer certificate")
NETWORK_FAULT = re.compile(r"Retrying \(|ProxyError|ConnectionError|ReadTimeout|HTTP error|Max retries")
DISK_FAULT = re.compile(r"No space left|not enough space|Disk quota")
NO_WHEEL = re.compile(r"No matching distribution found for (\S+)|ResolutionImpossible")
BAR_PER_LINE = 2
BAR_AT_END = 70
"""Percent of the progress bar. pip does not say how far it is, so each library moves the bar a little."""


class NoWheelError(UnfitPythonError):
    """The source has no build of some library for this Python."""


@dataclass(frozen=True)
class Source:
    """Where libraries come from."""

    wheels: Path | None = None
    """Without it, the index that pip is set up to use."""
    proxy: Proxy = field(default_factory=Proxy)

    def pip(self, command: Sequence[object], log: Log) -> None:
        """Run a command line of pip's. Raises `UnfitPythonError` only where another Python might fare better."""
        options: list[object] = ["--only-binary=:all:", "--disable-pip-version-check", "--no-input"]
        if self.wheels:
            options += ["--isolated", "--no-index", "--find-links", self.wheels]  # Settings may name other folders.
        elif self.proxy.socks:
            log.warn(
                tr("pip cannot use QGIS's SOCKS proxy ({0}), and goes by the system's settings.", self.proxy.address)
            )

        def show(line: str) -> None:
            if line.startswith(("Collecting", "Processing", "Installing")):
                log.info(line.split(" (from")[0])
                log.progress(min(log.feedback.progress() + BAR_PER_LINE, BAR_AT_END))

        outcome = child.run([*command, *options], log.check_cancel, self.proxy.variables, show)
        if outcome.code:
            raise self._failure(outcome)

    def advice(self, output: str = "") -> str:
        """What to do about a download that failed, having printed `output`."""
        if CERTIFICATE_FAULT.search(output):
            return tr(
                "A certificate was refused. If your network inspects traffic, name its certificate file in the "
                "environment variables PIP_CERT and SSL_CERT_FILE, or give a folder of wheels as WHEELS."
            )
        if self.proxy.variables:
            return tr(
                "Check the network and QGIS's proxy ({0}), or give a folder of wheels as WHEELS.", self.proxy.address
            )
        return tr("Check the network and any proxy, or give a folder of wheels as WHEELS.")

    def headline(self, output: str = "") -> str:
        """The first line of the message for libraries that could not be had."""
        if self.wheels:
            advice = tr("Check that {0} holds a wheel of each for this Python.", self.wheels)
        else:
            advice = self.advice(output)
        return tr("The engine's libraries could not be installed. {0}", advice)

    def _failure(self, outcome: child.Outcome) -> AllocusError:
        output = "\n".join(outcome.lines)
        tail = self.proxy.concealed(outcome.tail())
        if DISK_FAULT.search(output):
            return AllocusError(
                tr("The engine's libraries could not be installed. {0}", tr("The disk is full.")) + f"\n{tail}"
            )
        if CERTIFICATE_FAULT.search(output) or NETWORK_FAULT.search(output):
            return AllocusError(f"{self.headline(output)}\n{tail}")
        if missing := NO_WHEEL.search(output):
            return NoWheelError(tr("pip found no wheel of {0} for it.", missing[1]) if missing[1] else tail)
        return UnfitPythonError(tr("pip failed with it. {0}", tail))
