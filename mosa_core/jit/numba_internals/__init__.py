"""All that we use of numba's private interface, apart from code generation in `intrinsics.py`.

pyproject.toml caps numba at the version that this was tested with.
"""
