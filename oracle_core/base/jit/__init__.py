"""All that touches Numba's or LLVM's insides. `tests/base/test_jit.py` guards each use."""
