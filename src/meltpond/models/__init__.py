"""Segmenters: their protocol, their folders, loading them, and the shipped ones."""
