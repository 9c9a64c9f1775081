"""The routes: our own under /v1, those of OSRM's protocol, and the explorer's."""
