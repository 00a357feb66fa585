"""Kernels: functions that Numba compiles on first use and that run without the GIL. Numba is imported only then."""

from .lazy import Kernel as Kernel
from .lazy import kernel as kernel
from .waiting import COMPILING as COMPILING
from .waiting import CompilationStopped as CompilationStopped
from .waiting import announcing_compilation as announcing_compilation
from .waiting import clock as clock
from .waiting import compilation_progress as compilation_progress
from .waiting import stop_requested as stop_requested
from .waiting import stoppable as stoppable
