"""Makes a command start sooner. All of it is for a process of our own, so none of it happens on import."""

import atexit
import dataclasses
import gc
import marshal
import os
from contextlib import suppress
from importlib.util import MAGIC_NUMBER
from types import CodeType
from typing import Any

from fsw.codegen import cache

_MOST_METHODS = 5000


def hurry() -> None:
    # Our matrices are 3x3, and starting a pool of BLAS threads takes longer than many a run.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # it would search every installed package for them
    gc.set_threshold(100_000)  # starting up makes many objects and no garbage
    atexit.register(gc.freeze)  # the last collection is of memory that is about to go anyway
    _keep_dataclass_methods()


def started() -> None:
    """What has been imported by now stays for good, so no collection need walk it."""
    gc.freeze()


def _keep_dataclass_methods() -> None:
    """Python compiles the methods of every dataclass at each start, and keeps them in no .pyc file.

    With some 300 classes that is a fifth of a short run, so they are kept in the build cache by their text.
    """
    key = cache.digest(b"dataclass methods" + MAGIC_NUMBER)
    kept: dict[str, CodeType] = {}
    with suppress(OSError):
        if path := cache.find(key, ".code"):
            kept = marshal.loads(path.read_bytes())
    known = len(kept)

    def execute(text: str, *namespaces: Any) -> None:
        if text not in kept:
            kept[text] = compile(text, "<string>", "exec", dont_inherit=True)
        exec(kept[text], *namespaces)

    def save() -> None:
        if known < len(kept) <= _MOST_METHODS:
            cache.replace(key, ".code", marshal.dumps(kept))

    vars(dataclasses)["exec"] = execute
    atexit.register(save)
