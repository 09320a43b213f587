"""Segmenters: their protocol, their folders, the networks behind them, and what runs those."""
