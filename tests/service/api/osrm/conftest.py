import pytest

from oracle_core import Oracle


class Osrm:
    """The staged server, asked in OSRM's protocol."""

    def __init__(self, stage):
        self.show, self.server = stage.show, stage.server

    def path(self, service, points, query=""):
        text = points if isinstance(points, str) else ";".join(f"{x},{y}" for x, y in points)
        return f"/{service}/v1/driving/{text}?{query}".removesuffix("?")

    def ok(self, *request):
        reply = self.server.client.get(self.path(*request))
        assert (reply.status_code, reply.json()["code"]) == (200, "Ok"), reply.text
        assert int(reply.headers["content-length"]) == len(reply.content)
        assert not {"transfer-encoding", "content-encoding"} & set(reply.headers)
        return reply.json()

    def route(self, points, query=""):
        (route,) = self.ok("route", points, query)["routes"]
        return route

    def refused(self, code, *request):
        reply = self.server.client.get(self.path(*request))
        assert (reply.status_code, reply.json()["code"]) == (400, code), reply.text
        assert reply.headers["content-type"] == "application/json"
        return reply.json()


@pytest.fixture
def osrm(stage):
    return Osrm(stage)


@pytest.fixture
def city(osrm, city_file):
    oracle = Oracle.open(city_file)
    osrm.show(oracle)
    return oracle
