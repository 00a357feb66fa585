"""What decides the rounding of a computation here. A search can take another path wherever any of it differs."""

import hashlib
import platform
from importlib import import_module, metadata

import numpy as np

ARITHMETIC = ("processor", "linear algebra", "vector instructions", "system library", "numba")


def arithmetic() -> dict[str, str]:
    found = (_processor(), _linear_algebra(), _vector_instructions(), _system_library(), metadata.version("numba"))
    return dict(zip(ARITHMETIC, found, strict=True))


def _processor() -> str:
    """The target that the kernels are compiled for."""
    from numba.core.registry import cpu_target

    _, name, features = cpu_target.target_context.codegen().magic_tuple()
    return f"{name or 'generic'} {hashlib.sha256(features.encode()).hexdigest()[:8]}"


def _linear_algebra() -> str:
    from threadpoolctl import threadpool_info

    import_module("scipy.linalg")  # which loads a BLAS of its own
    loaded = [each for each in threadpool_info() if each["user_api"] == "blas"]
    # The wheels of other packages bring further copies, which are loaded only sometimes.
    used = [each for each in loaded if each["prefix"] == "libscipy_openblas"] or loaded
    kinds = {f"{each['internal_api']} {each.get('architecture', '')} ×{each['num_threads']}" for each in used}
    return ", ".join(sorted(kinds)) or "the system's"


def _vector_instructions() -> str:
    return " ".join(np.show_config(mode="dicts").get("SIMD Extensions", {}).get("found", ())) or "baseline"


def _system_library() -> str:
    """It supplies exp and log."""
    return " ".join(platform.libc_ver()).strip() or platform.mac_ver()[0] or platform.version()
