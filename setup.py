"""Builds the kernel. With no compiler the install goes on, and the kernel's Python twin runs."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

KERNEL = Path("streams/underlier/pricing/kernel")

[kernel] = cythonize(
    Extension(
        "underlier.pricing.kernel.compiled",
        [str(KERNEL / "compiled.pyx")],
        depends=sorted(map(str, KERNEL.glob("*.pxi"))),
        extra_compile_args=["-std=c++17", "-O2", "-g0"],
    ),
    build_dir="build",
    quiet=True,
)
# In CI and in the image, a kernel that fails to build must not pass unseen.
kernel.optional = not os.environ.get("UNDERLIER_NEEDS_KERNEL")
setup(ext_modules=[kernel])
