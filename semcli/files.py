"""Reading and writing files, with errors that a user can act on. A write is whole or it does not happen."""

import errno
import hashlib
import os
import re
import shutil
import signal
import threading
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from semcli.errors import InputError

Content = bytes | Iterable[bytes]
RENAME_PAUSES = (0.01, 0.03, 0.1, 0.3, 0.5, 1.0)  # seconds
_DEVICE = re.compile(r"(CON|PRN|AUX|NUL|CONIN\$|CONOUT\$|COM[1-9¹²³]|LPT[1-9¹²³]) *(\..*)?", re.IGNORECASE)


def legible(name: str) -> str:
    """A file's name as text. One from an older system may be in Windows-1252, which Python leaves undecoded."""
    try:
        name.encode()
    except UnicodeEncodeError:
        return os.fsencode(name).decode("cp1252", "replace")
    return name


def shown(path: Path, root: Path) -> str:
    """A path as messages and checkpoints give it: from the study's folder, with forward slashes."""
    try:
        return legible(Path(os.path.relpath(path, root)).as_posix())
    except ValueError:  # another drive
        return path.as_posix()


def cache_folder() -> Path:
    """Where sem keeps what it can fetch or make again."""
    from platformdirs import user_cache_path

    return Path(os.environ.get("SEM_CACHE") or user_cache_path("sem"))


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
    """Write all under temporary names, then rename them in order. If one fails, the others are put back."""
    pending: dict[Path, Path] = {}
    earlier: dict[Path, Path | None] = {}
    renamed: list[Path] = []
    path = root
    try:
        for path, content in contents.items():
            if reason := unusable_name(path):
                raise InputError(f"{shown(path, root)}: {reason}. Choose another name.")
            path.parent.mkdir(parents=True, exist_ok=True)
            if path.is_dir() or (path.exists() and not os.access(path, os.W_OK)):
                raise PermissionError(errno.EACCES, "it is locked, read-only or a folder")
            pending[path] = _temporary(path)
            with pending[path].open("xb") as file:
                file.writelines([content] if isinstance(content, bytes) else content)
        with _uninterrupted():
            try:
                for number, (path, temporary) in enumerate(pending.items(), 1):
                    if number < len(pending):
                        earlier[path] = _set_aside(path)
                    _rename(temporary, path)
                    renamed.append(path)
            except OSError:
                _restore({done: earlier[done] for done in renamed})
                raise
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
        for temporary in filter(None, [*pending.values(), *earlier.values()]):
            with suppress(OSError):
                temporary.unlink(missing_ok=True)


def unusable_name(path: Path, windows: bool = os.name == "nt") -> str | None:
    """Why a file cannot have this name. On Windows, writing to NUL.xlsx would succeed and keep nothing."""
    for part in path.parts[bool(path.anchor) :] if windows else ():
        if _DEVICE.fullmatch(part):
            return f"Windows keeps the name {part.partition('.')[0]} for a device"
        if found := re.search(r'[<>:"|?*\x00-\x1f]', part):
            return f"Windows allows no {found[0]!r} in a name"
    return None


def _temporary(path: Path) -> Path:
    return path.with_name(f".{os.urandom(6).hex()}.tmp")


def _rename(source: Path, target: Path) -> None:
    """On Windows this fails while another process, such as a virus scanner or a second sem, has the target open."""
    for pause in RENAME_PAUSES:
        try:
            source.replace(target)
            return
        except PermissionError:
            time.sleep(pause)
    source.replace(target)


def _set_aside(path: Path) -> Path | None:
    """A second name for a file's present content, if there is any."""
    spare = _temporary(path)
    try:
        os.link(path, spare)
    except FileNotFoundError:
        return None
    except OSError:  # a disk without hard links
        if not path.exists():
            return None
        shutil.copyfile(path, spare)
    return spare


def _restore(earlier: Mapping[Path, Path | None]) -> None:
    for path, spare in earlier.items():
        with suppress(OSError):
            _rename(spare, path) if spare else path.unlink()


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
