"""Reading and writing files, with errors that a user can act on. A write is whole or it does not happen."""

import errno
import hashlib
import os
import signal
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from semcli.errors import InputError

Content = bytes | Iterable[bytes]


def shown(path: Path, root: Path) -> str:
    """A path as messages and checkpoints give it: from the study's folder, with forward slashes."""
    try:
        return Path(os.path.relpath(path, root)).as_posix()
    except ValueError:  # another drive
        return path.as_posix()


@contextmanager
def reading(path: Path, place: str, limit: int | None = None) -> Iterator[None]:
    try:
        if limit is not None and path.stat().st_size > limit:
            raise InputError(f"{place}: is larger than the limit of {limit:,} bytes. Cut it down, or split it.")
        yield
    except OSError as error:
        raise InputError(
            f"{place}: cannot be read ({error.strerror}). Check the name, and close it in other programs."
        ) from error


def read_bytes(path: Path, place: str, limit: int | None = None) -> bytes:
    with reading(path, place, limit):
        return path.read_bytes()


def digest(path: Path, place: str, limit: int | None = None) -> str:
    with reading(path, place, limit), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def write_files(contents: Mapping[Path, Content], root: Path) -> None:
    """Write all under temporary names, then rename them in order. Put first the one most likely to be locked."""
    pending: dict[Path, Path] = {}
    path = root
    try:
        for path, content in contents.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            if path.is_dir() or (path.exists() and not os.access(path, os.W_OK)):
                raise PermissionError(errno.EACCES, "it is locked, read-only or a folder")
            pending[path] = path.with_name(f".{os.urandom(6).hex()}.tmp")
            with pending[path].open("xb") as file:
                file.writelines([content] if isinstance(content, bytes) else content)
        with _uninterrupted():
            for path, temporary in pending.items():
                temporary.replace(path)
    except OSError as error:
        if isinstance(error, PermissionError):
            remedy = "If it is open in Excel, close it"
        else:
            remedy = (
                "Free some disk space" if error.errno in (errno.ENOSPC, errno.EFBIG) else "Check its name and folder"
            )
        raise InputError(
            f"{shown(path, root)}: cannot be written ({error.strerror}). {remedy}, and run the command again."
        ) from error
    finally:
        for temporary in pending.values():
            with suppress(OSError):
                temporary.unlink(missing_ok=True)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C back, so that a workbook and its checkpoint change together."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    previous = signal.signal(signal.SIGINT, lambda number, _: caught.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
    if caught:
        signal.raise_signal(signal.SIGINT)
