"""How kernels are compiled, and where their machine code is kept.

Kernels release the GIL and the caller shares work among plain threads. Numba's own threading layers
are not used: workqueue aborts when two threads enter it, and GNU OpenMP kills a forked child.

Each `kernel` must be called with one signature only. Its cache file then has one possible content,
so processes that compile at the same time cannot mix up each other's files.
"""

import gc
import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba
from numba.core.caching import FunctionCache
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

# Of the fast-math flags only fused multiply-add: the others delete NaN guards or reorder sums.
_OPTIONS = {
    "nopython": True,
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
}


def _fingerprint() -> str:
    """Numba notices an edit to a kernel's own file only, so the folder's name covers all of them."""
    digest = hashlib.sha256(numba.__version__.encode())
    digest.update(llvmlite.binding.get_host_cpu_features().flatten().encode())
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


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
            tempfile.TemporaryFile(dir=root / name).close()
        except OSError:
            continue
        return root / name
    return None


CACHE = _writable_cache()


@contextmanager
def _configured(name: str, value: Any) -> Iterator[None]:
    hosts_choice = getattr(numba.config, name)
    setattr(numba.config, name, value)
    try:
        yield
    finally:
        setattr(numba.config, name, hosts_choice)


@contextmanager
def _without_collection() -> Iterator[None]:
    """The compiler makes millions of objects that stay alive, which the collector would visit again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class _ForgivingCache(FunctionCache):
    """A cache only saves time, so nothing that happens to it may stop the program."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # a damaged pickle can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, result)


class _Compiled(CPUDispatcher):
    """Compiled even under NUMBA_DISABLE_JIT, which people set for their own code: packs exist only compiled."""

    def compile(self, signature: Any) -> Any:
        with global_compiler_lock, _configured("DISABLE_JIT", 0), _without_collection():
            return super().compile(signature)


def _new_library(target: Any) -> Any:
    """One that leaves out Numba's passes on each function, since the kernel is optimised as a whole."""
    library = target.codegen().create_library("fastrse")
    library._optimize_functions = lambda module: setattr(module, "data_layout", library._codegen._data_layout)
    return library


class _SelfContained(Compiler):
    """Gives a kernel private copies of its helpers.

    Shared copies fuse their multiply-adds differently, and whichever was loaded first would serve all kernels.
    The last digit would then depend on what a process ran before, and on whether it compiled or read the cache.
    """

    def __init__(self, typing: Any, target: Any, library: Any, *others: Any) -> None:
        library = library or _new_library(target)
        library.enable_object_caching()
        optimise = library._optimize_final_module

        def privately() -> None:
            for function in library._final_module.functions:
                if function.linkage == llvmlite.binding.Linkage.linkonce_odr and function.name.startswith(
                    "_ZN"
                ):
                    function.linkage = "internal"
            optimise()

        library._optimize_final_module = privately
        super().__init__(typing, target, library, *others)


class _ForLinking(Compiler):
    """A helper runs only as part of a kernel, so it is neither optimised nor turned into machine code by itself."""

    def __init__(self, typing: Any, target: Any, library: Any, *others: Any) -> None:
        library = library or _new_library(target)

        def set_aside() -> None:
            library._shared_module = library._final_module.clone()
            for module, linkage in (
                (library._shared_module, "linkonce_odr"),
                (library._final_module, "available_externally"),
            ):
                for function in module.functions:
                    if not function.is_declaration and function.linkage != llvmlite.binding.Linkage.internal:
                        function.linkage = linkage

        library._optimize_final_module = set_aside
        super().__init__(typing, target, library, *others)


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile an entry point, called from Python, on first use; cache it where there is a place."""
    compiled = _Compiled(function, targetoptions=dict(_OPTIONS), pipeline_class=_SelfContained)
    if CACHE is not None:
        with suppress(OSError, RuntimeError), _configured("CACHE_DIR", str(CACHE)):
            compiled._cache = _ForgivingCache(function)
    return compiled


def helper(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that only kernels call. It is cached as part of them."""
    return _Compiled(
        function, targetoptions=_OPTIONS | {"no_cpython_wrapper": True}, pipeline_class=_ForLinking
    )
