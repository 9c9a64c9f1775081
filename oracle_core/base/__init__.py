"""What every layer uses: arrays, threads, time limits, safe writing and the compiler."""
