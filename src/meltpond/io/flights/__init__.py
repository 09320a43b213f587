"""Thermal flights in NetCDF: their frames, their track, and their pixels' positions."""
