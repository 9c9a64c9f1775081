"""The command line, with a server that warms its other methods only once $GO exists."""

import os
from pathlib import Path

from service.cli.main import main
from service.runtime import worker
from tests.support.server import wait_for

if __name__ == "__main__":
    queries = worker.all_queries
    worker.all_queries = lambda served: wait_for(Path(os.environ["GO"]).exists) and queries(served)
    main()
