"""Labelled sets: loading, downloading, checking, and splitting into folds."""
