"""The command line, with a line of output for each kernel that it loads or compiles."""

import os

from oracle_core.base.jit.cache import KernelCache
from service.cli.main import main

if __name__ == "__main__":
    load = KernelCache.load_overload

    def noted(self, signature, context):
        # One write, or another thread's line of the log could land in the middle.
        os.write(1, f"[kernel] {' '.join(self.copy(signature))}\n".encode())
        return load(self, signature, context)

    KernelCache.load_overload = noted
    main()
