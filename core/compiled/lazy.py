"""The `@kernel` decorator."""

import functools
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast, overload

from ..kernel_cache import KernelCache
from .waiting import stopwatch
from .workers import provide

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise. Infinities and NaN keep their meaning.
REORDERING = {"reassoc", "contract", "nsz", "arcp"}

_setup_lock = threading.Lock()


class Kernel:
    """A lazily compiled function. `py_func` is the uncompiled original."""

    def __init__(self, function: Callable[..., Any], allocates: bool, reorder: bool, inline: bool) -> None:
        functools.update_wrapper(self, function)
        self.py_func = function
        self.options = {"_nrt": allocates, "fastmath": reorder, "forceinline": inline}
        self._dispatchers: dict[bool, Any] = {}

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.dispatcher(nested=False)(*arguments, **keywords)

    @property
    def _numba_type_(self) -> Any:
        """Lets one kernel call another."""
        return self.dispatcher(nested=True)._numba_type_

    def dispatcher(self, nested: bool) -> Any:
        """A kernel that only other kernels call needs no Python wrapper, which is slow to compile."""
        if nested not in self._dispatchers:
            with stopwatch.running(), _setup_lock:
                self._dispatchers[nested] = self._dispatchers.get(nested) or self._make_dispatcher(nested)
        return self._dispatchers[nested]

    def _make_dispatcher(self, nested: bool) -> Any:
        import numba

        from .by_reference import pass_by_reference
        from .pipeline import KernelCompiler

        for annotation in self.py_func.__annotations__.values():
            if hasattr(annotation, "_fields"):
                pass_by_reference(annotation)
        options = {**self.options, "fastmath": self.options["fastmath"] and REORDERING, "no_cpython_wrapper": nested}
        options["forceinline"] = nested and self.options["forceinline"]
        made = numba.njit(
            self.py_func,
            nogil=True,
            error_model="numpy",
            no_cfunc_wrapper=True,
            pipeline_class=KernelCompiler,
            **options,
        )
        if numba.config.DISABLE_JIT:
            return made
        if nested:
            # Numba would compile a copy for each constant that a caller passes.
            template = made.get_call_template
            made.get_call_template = lambda types, named: template(tuple(map(numba.types.unliteral, types)), named)
            return made
        cache = made._cache = KernelCache(self)
        load_or_compile = made.compile

        def compile_for(signature: Any) -> Any:
            name = cache.file_name(signature, made.targetctx.codegen())
            with stopwatch.running(), provide(self, signature, name):
                return load_or_compile(signature)

        made.compile = compile_for
        return made


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(
    *, allocates: bool = True, reorder: bool = False, inline: bool = False
) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, *, allocates: bool = True, reorder: bool = False, inline: bool = False) -> Any:
    """Marks a function for compilation.

    A kernel that neither creates nor returns an array should set `allocates=False`, which turns off reference counting.
    `reorder=True` lets sums vectorise, so they round differently from the uncompiled function. `inline=True` suits a
    short kernel that is called in a hot loop. Within a kernel, a named tuple's fields can be read by name only.
    """
    wrap = functools.partial(Kernel, allocates=allocates, reorder=reorder, inline=inline)
    return wrap if function is None else cast(Any, wrap(function))
