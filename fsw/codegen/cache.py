"""The build cache. Many processes may use it at once, and it may be damaged or emptied at any time."""

import hashlib
import json
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

_ROOT = Path(__file__).parent.parent.parent
_FILES_KEPT = 2000  # about 300 MB

_warned: set[Path] = set()


def cache_folder() -> Path:
    """`$POLHODE_CACHE`, else `polhode` in the user's cache folder."""
    if named := os.environ.get("POLHODE_CACHE"):
        return Path(named)
    base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    return Path(base or os.path.expanduser("~/.cache"), "polhode")  # noqa: PTH111 (Path.home() may raise)


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:24]


def _entries(key: str, suffix: str) -> list[Path]:
    """Far quicker than a glob, in a folder of thousands."""
    folder, start = cache_folder(), f"{key}-"
    return [folder / name for name in os.listdir(folder) if name.startswith(start) and name.endswith(suffix)]  # noqa: PTH208


def find(key: str, suffix: str) -> Path | None:
    """The sound file under `key`. Its name ends in the digest of its content, so damage is seen and removed."""
    with suppress(OSError):
        for path in _entries(key, suffix):
            if path.name == f"{key}-{digest(path.read_bytes())}{suffix}":
                return path
            path.unlink()
    return None


def store(key: str, suffix: str, data: bytes, quiet: bool = False) -> None:
    folder = cache_folder()
    partial = folder / f"{key}.{os.urandom(6).hex()}.part"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(data)
        partial.replace(folder / f"{key}-{digest(data)}{suffix}")
    except OSError as error:
        with suppress(OSError):
            partial.unlink()
        if not quiet and folder not in _warned:
            _warned.add(folder)
            print(
                f"polhode: cannot write the build cache {folder} ({error.strerror}), so every run compiles "
                "again. Set POLHODE_CACHE to a writable folder.",
                file=sys.stderr,
            )
        return
    with suppress(OSError):  # another process may be pruning too
        ours = list(folder.glob(f"{'[0-9a-f]' * 24}-*"))
        if len(ours) > _FILES_KEPT:
            for old in sorted(ours, key=lambda path: path.stat().st_mtime)[: _FILES_KEPT // 4]:
                old.unlink()


def replace(key: str, suffix: str, data: bytes) -> None:
    """For what changes with time, and can be done without: a cache that is not there yet is left alone."""
    with suppress(OSError):
        for old in _entries(key, suffix):
            old.unlink()
        store(key, suffix, data, quiet=True)


@cache
def _source_digest(package: str) -> str:
    paths = (f"{folder}/{name}" for folder, _, names in os.walk(_ROOT / package) for name in names)
    return digest(b"".join(Path(path).read_bytes() for path in sorted(paths) if path.endswith((".py", ".h"))))


def remembered(structure: str, packages: tuple[str, ...], make: Callable[[], Any]) -> Any:
    """What `make` gives, as JSON. It must follow from `structure` and the source of `packages` alone."""
    key = digest("".join([structure, *map(_source_digest, packages)]).encode())
    with suppress(OSError):
        if path := find(key, ".json"):
            return json.loads(path.read_bytes())
    made = make()
    store(key, ".json", json.dumps(made).encode())
    return made
