"""Numba's compiler, less the work that a kernel called only by other kernels does not need."""

from types import SimpleNamespace
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from .workers import count_compiled


class _LinkedOnly(JITCodeLibrary):
    """Stays unoptimised LLVM code. Its caller links it in, optimises the whole, and generates the machine code."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
        count_compiled()

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> Any:
        """Without machine code there is no address at which to store the function's environment."""
        return SimpleNamespace(set_env=lambda name, environment: None)


class _Outermost(JITCodeLibrary):
    def add_ir_module(self, module: Any) -> None:
        """Inlined in its Python wrapper, a kernel could read its tuples before the wrapper has written them."""
        for function in module.functions:
            if not (function.is_declaration or function.linkage or "alwaysinline" in function.attributes):
                function.attributes.add("noinline")
        super().add_ir_module(module)


class KernelCompiler(Compiler):
    def __init__(self, typing: Any, target: Any, library: Any, args: Any, returns: Any, flags: Any, names: Any) -> None:
        if flags.no_cpython_wrapper:
            library = _LinkedOnly(target.codegen(), "nested kernel")
        else:
            library = _Outermost(target.codegen(), "kernel")
            library.enable_object_caching()
        super().__init__(typing, target, library, args, returns, flags, names)
