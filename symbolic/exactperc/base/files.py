"""Write files so that a failure leaves the old contents whole."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from exactperc.base.errors import InputError

PathLike = str | os.PathLike[str]


@contextmanager
def atomic_write(path: PathLike) -> Iterator[BinaryIO]:
    """Open a scratch file beside ``path``; it takes that name only if the block succeeds."""
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            # A device or pipe cannot be replaced; a folder fails here with its own message.
            with open(path, "wb") as stream:
                yield stream
            return
        target = Path(os.path.realpath(path))
        scratch = target.with_name(f".exactperc-{secrets.token_hex(6)}.tmp")
        try:
            with open(scratch, "xb") as stream:
                yield stream
            if target.exists():
                shutil.copymode(target, scratch)
            os.replace(scratch, target)
        finally:
            scratch.unlink(missing_ok=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        cause = "its folder does not exist" if error.errno == 2 else error.strerror or error
        raise InputError(f"cannot write {os.fspath(path)}: {cause}") from None


def write_bytes(path: PathLike, data: bytes) -> None:
    with atomic_write(path) as stream:
        stream.write(data)


def check_writable(path: PathLike) -> None:
    """Raise now the error that a write after long work would raise."""
    folder = os.path.dirname(os.path.realpath(path))
    if os.path.isdir(path):
        cause = "it is a folder"
    elif not os.path.isdir(folder):
        cause = "its folder does not exist"
    elif not os.access(path if os.path.exists(path) else folder, os.W_OK):
        cause = "permission denied"
    else:
        return
    raise InputError(f"cannot write {os.fspath(path)}: {cause}")
