"""The JavaScript that draws the figures. Bundling it takes seconds, so the user's cache keeps it."""

import hashlib
from contextlib import suppress

import vl_convert

from semcli.errors import InputError
from semcli.files import cache_folder, write_files


def library() -> str:
    """A kept copy counts only if it matches its checksum. Where nothing can be kept, it is bundled each time."""
    path = cache_folder() / f"vega-{vl_convert.__version__}.js"  # type: ignore[attr-defined]
    with suppress(OSError):
        checksum, _, content = path.read_bytes().partition(b"\n")
        if checksum == _checksum(content):
            return content.decode()
    content = vl_convert.javascript_bundle().encode()  # type: ignore[call-arg]
    with suppress(InputError):
        write_files({path: [_checksum(content), b"\n", content]}, path.parent)
    return content.decode()


def _checksum(content: bytes) -> bytes:
    return b"// " + hashlib.sha256(content).hexdigest().encode()
