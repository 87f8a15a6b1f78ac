"""What we ask of the machine: files written whole, the number of cores, and a quick start."""

import os
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

UNFINISHED = ".epikit-unfinished-"


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def skip_format_checkers() -> None:
    """In a process of our own, spare jsonschema a second of imports that nbformat never uses."""
    for name in ("rfc3987_syntax", "rfc3986_validator", "isoduration"):
        sys.modules.setdefault(name, None)  # type: ignore[arg-type]


def write_atomically(path: Path, content: str | bytes) -> None:
    """Write or replace a file, so that an interruption never leaves half of it."""
    with _draft(path, content) as draft:
        os.replace(draft, path)


def create_atomically(path: Path, content: str | bytes) -> bool:
    """Write a file whole unless its name is taken, and return whether it was written."""
    if os.path.lexists(path):
        return False
    with _draft(path, content) as draft:
        try:
            os.link(draft, path)  # unlike a rename, this fails if the name was taken meanwhile
        except FileExistsError:
            return False
        except OSError:  # a drive without hard links, such as a memory stick
            draft.rename(path)
    return True


@contextmanager
def _draft(path: Path, content: str | bytes) -> Iterator[Path]:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f"{UNFINISHED}{uuid.uuid4().hex}")
    try:
        with open(draft, "wb") as file:
            file.write(content.encode("utf-8", "replace") if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        yield draft
    finally:
        draft.unlink(missing_ok=True)
