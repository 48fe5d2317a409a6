"""Opening files: size limits on the way in, and atomic writes on the way out."""

import os
import secrets
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO

from .._checks import show
from .._errors import InputError

PathLike = str | os.PathLike[str]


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
            raise InputError(f"cannot write {given}: it is a folder")
        if path.exists() and not os.access(path, os.W_OK):
            raise InputError(f"cannot write {path}: it is read-only")
        if not _is_device(path):
            _create_beside(path.resolve()).unlink()
    return path


@contextmanager
def atomic_path(given: PathLike) -> Iterator[Path]:
    """A new file to fill, which takes the place of the given one only once it is whole."""
    path = check_output(given)
    with _writing(path):
        if _is_device(path):
            yield path
            return
        target = path.resolve()
        draft = _create_beside(target)
        try:
            yield draft
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
            with suppress(FileNotFoundError):
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def atomic_text(path: PathLike) -> Iterator[TextIO]:
    with atomic_path(path) as draft:  # noqa: SIM117
        with draft.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
            yield file


def write_text(path: PathLike, text: str) -> None:
    with atomic_text(path) as file:
        file.write(text)


def _is_device(path: Path) -> bool:
    """A pipe or a device is written to, never replaced."""
    return path.exists() and not path.is_file()


def _create_beside(path: Path) -> Path:
    draft = path.with_name(f".{path.name[:40]}.{secrets.token_hex(4)}.part")
    draft.touch(exist_ok=False)
    return draft


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        missing = isinstance(error, FileNotFoundError)
        reason = f"the folder {path.parent} does not exist" if missing else error.strerror
        raise InputError(f"cannot write {path}: {reason}") from error
