"""OSRM's services, for the clients that speak its protocol."""
