"""Thermal flights: their frames, their track, and the positions of their pixels."""
