"""Where a sensor serves its files, and which links and redirects stay within that."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from urllib.parse import SplitResult, quote, unquote, unquote_to_bytes, urljoin, urlsplit

from uav_collect.model.errors import InputError

_PORTS = {"http": 80, "https": 443}
_PLAIN = "!$&'()*,=:@"  # small servers do not decode these; some read + as a space and ; as a delimiter
_EXAMPLE = "such as http://192.168.4.1/logs/"
_ACTION = re.compile(
    r"(?<![a-z])(delete|del|remove|rm|unlink|erase|wipe|clear|purge|trash|format|reset|reboot|restart|shutdown)"
    r"(all|files?|logs?|data|sd|card)?(?![a-z])"
)


@dataclass(frozen=True)
class Address:
    """Every path here is percent-encoded in one way, so that equal names compare equal."""

    scheme: str
    host: str
    port: int
    root: str  # a folder's ends in /
    query: str = ""
    login: str = field(default="", repr=False)  # user:password

    @classmethod
    def parse(cls, url: str) -> Address:
        """The messages never repeat `url`, which may hold a password."""
        try:
            parts = urlsplit(url.strip())
            scheme, host, port = _origin(parts)
            host = host.encode("idna").decode()
        except ValueError:
            raise InputError(f"has no valid host and port; give a URL {_EXAMPLE}") from None
        if scheme not in _PORTS or not re.fullmatch(r"[\w.:%-]+", host) or parts.port == 0:
            raise InputError(f"must be an HTTP URL {_EXAMPLE}")
        if parts.fragment:
            raise InputError("holds a #, which must be written %23 in a name")
        if (root := _canonical(parts.path or "/")) is None:
            raise InputError("must not have . or .. or an encoded / in its path")
        login = f"{unquote(parts.username)}:{unquote(parts.password or '')}" if parts.username else ""
        return cls(scheme, host, port, root, quote(parts.query, "%/?+;" + _PLAIN), login)

    @property
    def is_folder(self) -> bool:
        return self.root.endswith("/")

    def as_folder(self) -> Address:
        return replace(self, root=self.root.rstrip("/") + "/")

    @property
    def target(self) -> str:
        """What to ask the server for first."""
        return self.root + (self.query and f"?{self.query}")

    def name_of(self, target: str) -> str:
        """The path under which a target is stored."""
        path = target.partition("?")[0]
        return path.removeprefix(self.root) if self.is_folder else path.rpartition("/")[2]

    def resolve(self, base: str, link: str) -> str | None:
        """The target that `link` means on the page `base`, or None if that is off this address."""
        host = f"[{self.host}]" if ":" in self.host else self.host
        try:
            parts = urlsplit(urljoin(f"{self.scheme}://{host}:{self.port}{base}", link.strip()))
            if _origin(parts) != (self.scheme, self.host, self.port):
                return None
            path = _canonical(parts.path or "/")
            query = quote(parts.query, "%/?+;" + _PLAIN, errors="surrogateescape")
        except ValueError:
            return None
        if path is None:
            return None
        is_within = path.startswith(self.as_folder().root) if self.is_folder else False
        if is_within or path.rstrip("/") == self.root.rstrip("/"):
            return path + (query and f"?{query}")
        return None


def names_action(text: str) -> bool:
    """Whether a path or a label reads like a command that changes a device, as /deleteAll does."""
    return bool(_ACTION.search(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower()))


def shown(path: str) -> str:
    """A path for a message. A sensor's text must not steer the terminal."""
    text = "".join(char if char.isprintable() else ascii(char)[1:-1] for char in unquote(path))
    return text if len(text) <= 100 else f"{text[:48]}...{text[-48:]}"


def _origin(parts: SplitResult) -> tuple[str, str, int]:
    return parts.scheme, parts.hostname or "", parts.port or _PORTS.get(parts.scheme, 0)


def _canonical(path: str) -> str | None:
    """None for a path that some server could read as climbing out of its folder."""
    names = [unquote_to_bytes(name.encode("utf-8", "surrogateescape")) for name in re.split("/+", path)]
    for name in names:
        if name == b"." or b"/" in name or b"\0" in name or re.search(rb"(^|\\)\.\.($|[\\;])", name):
            return None
    return "/".join(quote(name, _PLAIN) for name in names)
