"""QGIS's proxy settings, as the environment variables that pip and uv read."""

from dataclasses import dataclass, field
from urllib.parse import quote, urlsplit
from urllib.request import getproxies

from qgis.core import QgsNetworkAccessManager
from qgis.PyQt.QtNetwork import QNetworkProxy

HTTP_KINDS = (QNetworkProxy.ProxyType.HttpProxy, QNetworkProxy.ProxyType.HttpCachingProxy)


@dataclass(frozen=True)
class Proxy:
    """With no address, pip and uv follow the system's own settings."""

    address: str = ""
    """The host and port, for messages."""
    variables: dict[str, str] = field(default_factory=dict, repr=False)
    """These may hold a password."""
    socks: bool = False
    """Whether it is of a kind that pip cannot use."""

    def concealed(self, text: str) -> str:
        """A program's output, without the proxy's user and password."""
        return text.replace(self.variables["https_proxy"], self.address) if self.variables else text


def from_qgis() -> Proxy:
    """Call this on the main thread, whose network manager follows the Options dialog and can unlock stored logins."""
    manager = QgsNetworkAccessManager.instance()
    proxy = manager.fallbackProxy()
    if not (host := proxy.hostName().strip().split("://")[-1].rstrip("/")):
        return Proxy()
    address = f"[{host}]" if ":" in host and not host.startswith("[") else host
    address += f":{proxy.port()}" if proxy.port() else ""
    if proxy.type() == QNetworkProxy.ProxyType.Socks5Proxy:
        return Proxy(address, socks=True)
    if proxy.type() not in HTTP_KINDS:
        return Proxy()
    login = f"{quote(proxy.user(), safe='')}:{quote(proxy.password(), safe='')}@" if proxy.user() else ""
    variables = dict.fromkeys(("http_proxy", "https_proxy"), f"http://{login}{address}")
    direct = [*map(_host, manager.noProxyList()), *map(_host, manager.excludeList()), getproxies().get("no")]
    variables["no_proxy"] = ",".join(filter(None, direct))
    return Proxy(address, variables | {name.upper(): value for name, value in variables.items()})


def _host(url: str) -> str:
    """QGIS lists the beginnings of URLs that take no proxy, where pip wants hosts."""
    try:
        return urlsplit(url if "://" in url else f"//{url}").hostname or ""
    except ValueError:
        return ""
