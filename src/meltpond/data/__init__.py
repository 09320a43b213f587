"""Labelled sets, and what training does to them: checks, folds, patches and augmentation."""
