"""Where the kernels' machine code is kept.

Each kernel must be called with one signature only. Its cache file then has one possible content, so processes that
compile at the same time cannot mix up each other's files.
"""

import hashlib
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba
from numba.core.caching import CompileResultCacheImpl, FunctionCache

_LONGEST_NAME = 66  # below the cache's folder, while a file is written. Windows allows 260 in the whole path


def _fingerprint() -> str:
    """Numba notices an edit to a kernel's own file only, so the folder's name covers all of them."""
    digest = hashlib.sha256(numba.__version__.encode())
    digest.update(llvmlite.binding.get_host_cpu_features().flatten().encode())
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:12]


def _cache_roots() -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR) / "fastrse"
    yield Path(__file__).parent / "__pycache__"
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    if os.path.isdir(os.path.dirname(user_cache)):
        yield Path(user_cache) / "fastrse"
    if hasattr(os, "getuid"):
        try:
            private = Path(tempfile.gettempdir()) / f"fastrse-{os.getuid()}"
            private.mkdir(mode=0o700, exist_ok=True)
            status = private.lstat()
        except OSError:
            return
        # The cache holds executable code: never use a folder that someone else could have filled.
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            yield private


def _writable_cache() -> Path | None:
    name = _fingerprint()
    for root in _cache_roots():
        try:
            (root / name).mkdir(parents=True, exist_ok=True)
            tempfile.NamedTemporaryFile(dir=root / name, prefix="_" * (_LONGEST_NAME - 8)).close()
        except OSError:
            continue
        return root / name
    return None


CACHE = _writable_cache()


@cache
def say_once(message: str) -> None:
    if sys.stderr is not None:
        with suppress(OSError, ValueError):
            print(f"fastrse: {message}", file=sys.stderr, flush=True)


def say_not_kept() -> None:
    say_once(
        "compiled kernels cannot be saved, so every run compiles. Set NUMBA_CACHE_DIR to a short, writable path"
    )


class _Locator:
    """Numba's own would add a folder and a name of over a hundred characters."""

    @classmethod
    def from_function(cls, *_: Any) -> "_Locator":
        return cls()

    def get_cache_path(self) -> str:
        return os.path.join(
            str(CACHE), "py{}{}{}".format(*sys.version_info[:2], getattr(sys, "abiflags", ""))
        )

    def ensure_cache_path(self) -> None:
        os.makedirs(self.get_cache_path(), exist_ok=True)

    def get_source_stamp(self) -> int:
        return 0  # the folder's name has it

    def get_disambiguator(self) -> str:
        return ""


class _ShortNames(CompileResultCacheImpl):
    _locator_classes = (_Locator,)

    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        name = fullname.rpartition(".")[2]
        return name if isinstance(self.locator, _Locator) else super().get_filename_base(fullname, abiflags)


class ForgivingCache(FunctionCache):
    """A cache only saves time, so nothing that happens to it may stop the program.

    A Numba that no longer knows the two private names here uses its own, longer paths.
    """

    _impl_class = _ShortNames

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # a damaged pickle can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            super().save_overload(signature, result)
        except Exception:
            say_not_kept()
