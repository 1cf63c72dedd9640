"""The scripts and the style sheets. Their address holds their hash, so a phone may keep them."""

import hashlib
from importlib.resources import files
from pathlib import PurePath

from fastapi import HTTPException, Response

from taxishare.runtime.pages.headers import HEADERS

_MEDIA_TYPES = {".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_FOR_GOOD = {"Cache-Control": "public, max-age=31536000, immutable"}


class Assets:
    """The folder `static` of a service's package and the one here, served as one."""

    def __init__(self, package: str) -> None:
        self._files = {
            file.name: file.read_bytes()
            for home in (__package__, package)
            for file in sorted((files(home) / "static").iterdir(), key=lambda file: file.name)
            if PurePath(file.name).suffix in _MEDIA_TYPES
        }
        self.edition = hashlib.sha256(b"".join(self._files.values())).hexdigest()[:10]

    def response(self, edition: str, name: str) -> Response:
        """During an upgrade another edition may be asked for. It gets ours, but not to keep."""
        if name not in self._files:
            raise HTTPException(404, "there is no such file")
        headers = HEADERS | (_FOR_GOOD if edition == self.edition else {})
        return Response(self._files[name], 200, headers, _MEDIA_TYPES[PurePath(name).suffix])
