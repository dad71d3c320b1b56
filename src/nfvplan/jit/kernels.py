"""Marks the hot loops, and compiles them once into the user's cache folder."""

import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from subprocess import DEVNULL
from typing import Any, Generic, ParamSpec, TypeVar

import numba
from numba import types
from numba.core import compiler
from numba.core.registry import cpu_target
from numba.core.typing.templates import ConcreteTemplate, infer_global
from numba.extending import lower_builtin

from nfvplan.jit.cache import folder_of, is_intact, is_missing, replacing_folder
from nfvplan.jit.struct_type import StructType

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# Compiled code allocates nothing, so it needs neither reference counts nor the GIL.
_OPTIONS = {"_nrt": False, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_LOCK = threading.Lock()


def compiled(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """A function for compiled code to call, typed by its annotations. From Python it runs as plain Python."""
    signature = _signature(function)
    template = type("Template", (ConcreteTemplate,), {"key": function, "cases": [signature]})
    infer_global(function, types.Function(template))

    @lower_builtin(function, *signature.args)
    def call(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        inner = _lowered(function)
        context.add_linking_libs(_with_callees(inner.library))
        return context.call_internal(builder, inner.fndesc, signature, arguments)

    return function


def _signature(function: Callable[..., Any]) -> Any:
    *arguments, result = map(_numba_type, function.__annotations__.values())
    return result(*arguments)


def _numba_type(hint: Any) -> Any:
    if array := getattr(hint, "__metadata__", None):
        return types.Array(getattr(types, array[0]), array[1], "C")
    return {int: types.int64, float: types.float64, bool: types.boolean, None: types.none}.get(hint) or StructType(hint)


@cache
def _lowered(function: Callable[..., Any]) -> Any:
    """Stops short of machine code, which numba would otherwise optimise and assemble again in each caller."""
    flags, signature = compiler.Flags(), _signature(function)
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = flags.no_rewrites = True
    flags.nrt, flags.error_model, flags.boundscheck = False, "numpy", bool(numba.config.BOUNDSCHECK)
    context = cpu_target.target_context
    library = context.codegen().create_library(function.__name__)
    library.callees = []
    library.add_linking_library = library.callees.append  # they are linked once, into the kernel
    library._optimize_functions = lambda module: None
    library._optimize_final_module = lambda: None
    library._finalize_final_module = lambda: setattr(library, "_finalized", True)
    return compiler.compile_extra(
        cpu_target.typing_context,
        context,
        function,
        signature.args,
        signature.return_type,
        flags,
        {},
        library,
    )


@cache
def _with_callees(library: Any) -> list[Any]:
    """Each comes after all its callers, as the linker drops what nothing calls yet."""
    listed = [
        library,
        *(one for callee in dict.fromkeys(getattr(library, "callees", ())) for one in _with_callees(callee)),
    ]
    return list(dict.fromkeys(reversed(listed)))[::-1]


class Kernel(Generic[Arguments, Result]):
    """A compiled function for Python to call."""

    def __init__(self, function: Callable[Arguments, Result]) -> None:
        self._function = function
        self._dispatcher: Any = None
        self.load_seconds = 0.0

    def __call__(self, *arguments: Arguments.args, **named: Arguments.kwargs) -> Result:
        self.prepare()
        return self._dispatcher(*arguments, **named)

    @property
    def needs_compiling(self) -> bool:
        return self._dispatcher is None and not is_intact(folder_of(self._function))

    @contextmanager
    def compiling_aside(self) -> Iterator[None]:
        """Another process compiles it into the cache meanwhile. If that fails, `prepare` does it as usual."""
        name, child = f"{self._function.__module__}:{self._function.__name__}", None
        code = f"import pkgutil, sys; sys.path[:] = {ascii(sys.path)}; pkgutil.resolve_name({name!r}).prepare()"
        if self._dispatcher is None and not numba.config.DISABLE_JIT and is_missing(folder_of(self._function)):
            with suppress(OSError):
                child = subprocess.Popen(
                    [sys.executable, "-P", "-c", code], stdin=DEVNULL, stdout=DEVNULL, stderr=DEVNULL
                )
        try:
            yield
        finally:
            if child is not None:
                child.wait()

    def prepare(self) -> None:
        """Loads the machine code, or compiles and stores it."""
        if self._dispatcher is not None:
            return
        with _LOCK:
            if self._dispatcher is None:
                start = time.perf_counter()
                self._dispatcher = self._build()
                self.load_seconds = time.perf_counter() - start

    def _build(self) -> Any:
        if numba.config.DISABLE_JIT:
            return self._function
        if is_intact(folder := folder_of(self._function)):
            with suppress(Exception):  # numba raises whatever its unpickling does
                return self._compile(folder)
        with replacing_folder(folder) as draft:
            return self._compile(draft)

    def _compile(self, folder: Path | None) -> Any:
        dispatcher = numba.njit(**_OPTIONS)(self._function)
        if folder is not None:
            usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
            try:
                dispatcher.enable_caching()
            finally:
                numba.config.CACHE_DIR = usual
        # With a full disk the code is compiled, and only storing it fails.
        with suppress(OSError):
            dispatcher.compile(_signature(self._function).args)
        dispatcher.disable_compile()
        return dispatcher
