"""The command line, with a line of output for each kernel that it loads or compiles."""

from oracle_core.base.jit.cache import KernelCache
from service.cli.main import main

if __name__ == "__main__":
    load = KernelCache.load_overload

    def noted(self, signature, context):
        print("[kernel]", *self.copy(signature), flush=True)
        return load(self, signature, context)

    KernelCache.load_overload = noted
    main()
