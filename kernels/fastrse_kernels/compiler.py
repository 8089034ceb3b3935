"""How kernels are compiled.

Kernels release the GIL and the caller shares work among plain threads. Numba's own threading layers
are not used: workqueue aborts when two threads enter it, and GNU OpenMP kills a forked child.
"""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

import llvmlite.binding
import numba
from llvmlite import ir
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher, cpu_target

from .cache import CACHE, ForgivingCache, say_not_kept, say_once

# Of the fast-math flags only fused multiply-add: the others delete NaN guards or reorder sums.
_OPTIONS = {
    "nopython": True,
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
}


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


class _Compiled(CPUDispatcher):
    """Compiled even under NUMBA_DISABLE_JIT, which people set for their own code: packs exist only compiled."""

    def compile(self, signature: Any) -> Any:
        with global_compiler_lock, _configured("DISABLE_JIT", 0), _without_collection():
            return super().compile(signature)


def _new_library(target: Any) -> Any:
    """One that leaves out Numba's passes on each function, since the kernel is optimised as a whole."""
    library = target.codegen().create_library("fastrse")
    layout = str(target.codegen().target_data)
    library._optimize_functions = lambda module: setattr(module, "data_layout", layout)
    return library


def _self_contained(library: Any) -> Any:
    """Give a kernel private copies of its helpers.

    Shared copies fuse their multiply-adds differently, and whichever was loaded first would serve all kernels.
    The last digit would then depend on what a process ran before, and on whether it compiled or read the cache.
    """
    library.enable_object_caching()
    optimise = library._optimize_final_module

    def privately() -> None:
        for function in library._final_module.functions:
            if function.linkage == llvmlite.binding.Linkage.linkonce_odr and function.name.startswith("_ZN"):
                function.linkage = "internal"
        optimise()

    library._optimize_final_module = privately
    return library


def _for_linking(library: Any) -> Any:
    """A helper runs only as part of a kernel, so it is neither optimised nor turned into machine code by itself."""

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
    return library


@cache
@global_compiler_lock
def has_shortcut() -> bool:
    """Whether this Numba does with its private names what the three functions above rely on.

    A helper's body must reach the kernel that links it. Otherwise the kernel would call a null pointer.
    """
    try:
        target = cpu_target.target_context
        inner, outer = _for_linking(_new_library(target)), _self_contained(_new_library(target))
        module = inner.create_ir_module("probe")
        body = ir.Function(module, ir.FunctionType(ir.VoidType(), ()), "fastrse_probe")
        ir.IRBuilder(body.append_basic_block()).ret_void()
        inner.add_ir_module(module)
        inner.finalize()
        is_linked_from_there = inner._get_module_for_linking() is inner._shared_module
        return is_linked_from_there and outer._final_module is not None and outer._shared_module is None
    except Exception:
        return False


on_first_compile: list[Callable[[], None]] = []  # each is called once, if anything has to be compiled


def _on_compiling() -> None:
    say_once("compiling the kernels. This takes some seconds" + ", on the first run only" * bool(CACHE))
    if CACHE is None:
        say_not_kept()
    while on_first_compile:
        on_first_compile.pop()()


def _pipeline(prepare: Callable[[Any], Any]) -> type:
    class Pipeline(Compiler):
        def __init__(self, typing: Any, target: Any, library: Any, *others: Any) -> None:
            _on_compiling()
            if has_shortcut():
                library = prepare(library or _new_library(target))
            super().__init__(typing, target, library, *others)

    return Pipeline


_KERNELS, _HELPERS = _pipeline(_self_contained), _pipeline(_for_linking)


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile an entry point, called from Python, on first use; cache it where there is a place."""
    compiled = _Compiled(function, targetoptions=dict(_OPTIONS), pipeline_class=_KERNELS)
    if CACHE is not None:
        with suppress(Exception), _configured("CACHE_DIR", str(CACHE)):
            if hasattr(compiled, "_cache"):
                compiled._cache = ForgivingCache(function)
            else:
                compiled.enable_caching()
    return compiled


def helper(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that only kernels call. It is cached as part of them."""
    return _Compiled(function, targetoptions=_OPTIONS | {"no_cpython_wrapper": True}, pipeline_class=_HELPERS)
