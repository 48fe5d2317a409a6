"""Opening files: size limits on the way in, and atomic writes on the way out."""

import io
import os
import secrets
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TextIO

from .._checks import show
from .._errors import InputError

PathLike = str | os.PathLike[str]
# Linux follows no more.
_MOST_LINKS = 40


def as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path) or "\0" in str(path):
        raise InputError(f"expected the path of a file, got {show(path)}")
    return Path(path)


def read_bytes(given: PathLike, limit: int) -> bytes:
    path = as_path(given)
    try:
        with path.open("rb") as file:
            # A pipe has no size to ask for.
            content = None if os.fstat(file.fileno()).st_size > limit else file.read(limit + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    if content is None or len(content) > limit:
        raise InputError(f"{path} is larger than the limit of {limit // 2**20} MB for such a file")
    return content


def check_output(given: PathLike) -> Path:
    """Find out now, not after the work, whether the file can be written."""
    path = as_path(given)
    with _writing(path):
        if path.is_dir() or str(given).endswith(("/", os.sep)):
            raise InputError(f"cannot write {given}: it is a folder; name a file in it")
        if (descriptor := named_descriptor(path)) is not None:
            try:
                os.write(descriptor, b"")
            except (OSError, OverflowError):
                raise InputError(f"cannot write {path}: it is not open for writing") from None
        elif path.exists() and not os.access(path, os.W_OK):
            raise InputError(f"cannot write {path}: it is read-only; name another file")
        elif not _is_device(path):
            draft = _draft_beside(path.resolve())
            draft.touch(exist_ok=False)
            draft.unlink()
    return path


def named_descriptor(path: Path) -> int | None:
    """The descriptor that a name such as /dev/stdout or /dev/fd/3 stands for."""
    folders = {os.path.realpath(f"{root}/fd") for root in ("/dev", "/proc/self")}
    for _ in range(_MOST_LINKS):
        if path.name.isdecimal() and os.path.realpath(path.parent) in folders:
            return int(path.name)
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None


@contextmanager
def atomic_bytes(given: PathLike) -> Iterator[BinaryIO]:
    """A new file to fill, which takes the place of the given one only once it is whole."""
    path = check_output(given)
    with _writing(path):
        if (descriptor := named_descriptor(path)) is not None:
            # Opening it again by name would empty the file that the shell has put behind it.
            for stream in filter(None, (sys.stdout, sys.stderr)):
                with suppress(ValueError):
                    stream.flush()
            with os.fdopen(descriptor, "wb", closefd=False) as file:
                yield file
        elif _is_device(path):
            with path.open("wb") as file:
                yield file
        else:
            with _replacing(path.resolve()) as draft:
                yield draft


@contextmanager
def atomic_text(path: PathLike) -> Iterator[TextIO]:
    with atomic_bytes(path) as file:
        text = io.TextIOWrapper(file, encoding="utf-8", errors="backslashreplace", newline="")
        try:
            yield text
        finally:
            text.detach()


def saved_text(path: PathLike | None, text: str) -> str:
    """The text, which is also written if there is a path."""
    if path is not None:
        write_text(path, text)
    return text


def write_text(path: PathLike, text: str) -> None:
    with atomic_text(path) as file:
        file.write(text)


def _is_device(path: Path) -> bool:
    """A pipe or a device is written to, never replaced."""
    return path.exists() and not path.is_file()


def _draft_beside(path: Path) -> Path:
    """Not from tempfile, whose files only their owner can read. On Windows before Python 3.13 it
    also tries names for hours in a folder that refuses new files."""
    return path.with_name(f".{path.name[:40]}.{secrets.token_hex(4)}.part")


@contextmanager
def _replacing(target: Path) -> Iterator[BinaryIO]:
    draft = _draft_beside(target)
    try:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        with suppress(FileNotFoundError):
            draft.chmod(stat.S_IMODE(target.stat().st_mode))
        try:
            draft.replace(target)
        except PermissionError as error:
            advice = "If another program has it open, close that; or name another file"
            raise PermissionError(error.errno, f"{error.strerror}. {advice}") from error
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        reason = error.strerror
        if isinstance(error, FileNotFoundError):
            reason = f"the folder {path.parent} does not exist; make it first, or name another"
        raise InputError(f"cannot write {path}: {reason}") from error
