"""Marks the hot loops, and compiles them once into the user's cache folder."""

import hashlib
import os
import sys
import threading
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, Generic, ParamSpec, TypeVar

import numba
import platformdirs
from llvmlite import binding as llvm
from numba import types
from numba.core import compiler
from numba.core.registry import cpu_target
from numba.core.typing.templates import ConcreteTemplate, infer_global
from numba.extending import lower_builtin

from nfvplan.solver.bundle_type import BundleType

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
        context.add_linking_libs([inner.library])
        return context.call_internal(builder, inner.fndesc, signature, arguments)

    return function


def _signature(function: Callable[..., Any]) -> Any:
    plain = {int: types.int64, float: types.float64, bool: types.boolean, None: types.none}
    *arguments, result = (plain.get(hint) or BundleType(hint) for hint in function.__annotations__.values())
    return result(*arguments)


@cache
def _lowered(function: Callable[..., Any]) -> Any:
    """Stops short of machine code, which numba would otherwise optimise and assemble again in each caller."""
    flags, signature = compiler.Flags(), _signature(function)
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = flags.no_rewrites = True
    flags.nrt, flags.error_model, flags.boundscheck = False, "numpy", bool(numba.config.BOUNDSCHECK)
    context = cpu_target.target_context
    library = context.codegen().create_library(function.__name__)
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
def cache_folder() -> Path:
    """Numba notices changes only in an entry point's own file, so the folder is named after all of them."""
    digest = hashlib.sha256(numba.__version__.encode())
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        source = path.read_bytes()
        if b"@compiled" in source or b"Bundle" in source:
            digest.update(source)
    root = os.environ.get("NFVPLAN_CACHE") or platformdirs.user_cache_dir("nfvplan")
    return Path(root) / digest.hexdigest()[:16]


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
    def _marker(self) -> Path:
        """Named after all that numba's own cache depends on, so that it is there only if the code is."""
        source = Path(self._function.__code__.co_filename)
        key = f"{source} {source.stat().st_mtime} {sys.version} {llvm.get_host_cpu_name()}"
        return cache_folder() / f"{self._function.__name__}-{hashlib.sha256(key.encode()).hexdigest()[:16]}"

    @property
    def needs_compiling(self) -> bool:
        return self._dispatcher is None and not self._marker.exists()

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
        dispatcher = numba.njit(**_OPTIONS)(self._function)
        if dispatcher is self._function:
            return dispatcher
        usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(cache_folder())
        try:
            cache_folder().mkdir(parents=True, exist_ok=True)
            dispatcher.enable_caching()
        except (OSError, RuntimeError):
            pass  # with no folder to write to, each process compiles for itself
        finally:
            numba.config.CACHE_DIR = usual
        dispatcher.compile(_signature(self._function).args)
        dispatcher.disable_compile()
        if os.access(cache_folder(), os.W_OK):
            self._marker.touch()
        return dispatcher
