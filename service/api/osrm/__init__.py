"""OSRM's route, table and nearest services, for the clients that speak its protocol."""
