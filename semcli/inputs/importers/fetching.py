"""Fetching FAO's bulk files into the user's cache. Nothing else in sem uses the network."""

import hashlib
import logging
import tempfile
import zipfile
import zlib
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import pooch

from semcli.errors import InputError
from semcli.files import cache_folder

ADDRESS = "https://bulks-faostat.fao.org/production/"
FILES = {
    "Trade_DetailedTradeMatrix_E_All_Data_(Normalized).zip": "the trade matrix, about 410 MB",
    "Production_Crops_Livestock_E_All_Data_(Normalized).zip": "production",
    "Prices_E_All_Data_(Normalized).zip": "producer prices",
}
RETRIES, TIMEOUT = 4, 60  # seconds without an answer


def bulk_files(
    mirror: str | None, refresh: bool, say: Callable[[str], None], bar: Callable[[str], AbstractContextManager[Any]]
) -> list[Path]:
    """`bar` gives an object that counts the bytes as pooch expects. A failed fetch leaves the cache as it was."""
    address = (mirror or ADDRESS).rstrip("/") + "/"
    if not address.startswith(("http://", "https://")):
        raise InputError(f"The mirror '{mirror}' is no web address. Start it with https://, or give files with --from.")
    cache = cache_folder() / hashlib.sha256(address.encode()).hexdigest()[:12]
    wanted = [name for name in FILES if refresh or not zipfile.is_zipfile(cache / name)]
    if wanted:
        say(f"Fetching from {address} into {cache}:\n" + "\n".join(f"  {name} ({FILES[name]})" for name in wanted))
    if len(wanted) < len(FILES):
        say(f"Using what is cached in {cache}. --refresh fetches it anew.")
    pooch.get_logger().setLevel(logging.ERROR)
    for name in wanted:
        try:
            cache.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=cache) as folder, bar(FILES[name].partition(",")[0]) as counter:
                source = pooch.create(folder, address, registry={name: None}, retry_if_failed=RETRIES)
                Path(source.fetch(name, downloader=_checked(counter))).replace(cache / name)
        except (OSError, ValueError) as error:  # the errors of requests are OSErrors
            raise InputError(
                f"{address}{name} could not be fetched ({' '.join(str(error).split())[:200]}). Check the connection "
                "and the free disk space, name a mirror with --mirror, or download the files yourself and give them "
                "with --from."
            ) from error
    return [cache / name for name in FILES]


def _checked(counter: Any) -> Callable[[str, str, Any], None]:
    def download(url: str, file: str, source: Any) -> None:
        counter.reset()
        pooch.HTTPDownloader(progressbar=counter, chunk_size=2**18, timeout=TIMEOUT)(url, file, source)
        try:
            with zipfile.ZipFile(file) as archive:
                damaged = archive.testzip()
        except (zipfile.BadZipFile, zlib.error, EOFError) as error:
            damaged = str(error)
        if damaged:
            raise ValueError(f"the archive is damaged: {damaged}")  # pooch then tries again

    return download
