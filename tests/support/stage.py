"""One server that shows many oracles in turn, which is far quicker than a server for each."""

import contextlib

from oracle_core import Graph, build
from tests.support.server import serving


def oracle_of(edges, **options):
    """From text such as "a-b:1 b-c:2"."""
    rows = [edge.replace(":", "-", 1).split("-", 2) for edge in edges.split()]
    sources, targets, weights = zip(*rows, strict=True)
    graph = Graph.from_edges(list(sources), list(targets), list(map(float, weights)))
    return build(graph, **options)


class Stage:
    def __init__(self, server, path):
        self.server, self.client, self._path = server, server.client, path
        self.cold_kernels = []

    def show(self, oracle):
        if self.get("info")["id"] == oracle.info["id"]:
            return
        self.note_cold_kernels()
        oracle.save(self._path)
        self.server.wait_for_file(oracle.info["id"])

    def get(self, route, **parameters):
        return self._json(self.client.get(f"/v1/{route}", params=parameters))

    def post(self, route, **body):
        return self._json(self.client.post(f"/v1/{route}", json=body))

    def note_cold_kernels(self):
        """Notes each kernel that a request had to load, because warming up had missed it."""
        log = self.server.log_text()
        assert "[kernel]" in log
        late = log[max(log.rfind('"Every method'), log.rfind('"Serving a new file"')) :]
        self.cold_kernels += [line for line in late.splitlines() if "[kernel]" in line]

    @staticmethod
    def _json(reply):
        assert reply.status_code == 200, reply.text
        assert "Infinity" not in reply.text
        return reply.json()


@contextlib.contextmanager
def staging(folder):
    path = folder / "staged.oracle"
    oracle_of("a-b:1").save(path)
    with serving(path, "--reload-seconds", 0.02, module="tests.support.noting_kernels") as server:
        stage = Stage(server, path)
        yield stage
        stage.note_cold_kernels()
        assert not stage.cold_kernels, "\n".join(stage.cold_kernels)


def assert_problem(reply, status, code, naming=""):
    assert reply.status_code == status, reply.text
    assert reply.headers["content-type"] == "application/problem+json"
    problem = reply.json()
    assert (problem["status"], problem["code"]) == (status, code)
    assert naming in problem["detail"]
    assert len(reply.content) < 4000
