import importlib

import pytest

from meltpond.moved import MOVED


@pytest.mark.parametrize("old", MOVED)
def test_an_old_module_offers_what_its_new_homes_hold(old):
    module = importlib.import_module(f"meltpond.{old}")
    for path in MOVED[old]:
        home = importlib.import_module(f"meltpond.{path}")
        own = [n for n, v in vars(home).items() if getattr(v, "__module__", "") == home.__name__]
        assert all(hasattr(module, name) for name in own)
    assert not hasattr(module, "no_such_name")


def test_a_program_written_for_release_0_1_imports_the_same_objects():
    import meltpond
    from meltpond.catalog.loading import load_model
    from meltpond.data import normalise
    from meltpond.io.flights import open_flight
    from meltpond.transforms import normalisation

    assert (load_model, open_flight) == (meltpond.load_model, meltpond.open_flight)
    assert normalise.measure_scene is normalisation.measure_scene


def test_patching_a_module_under_its_old_name_changes_the_module_itself(monkeypatch):
    from meltpond.transforms import normalisation

    monkeypatch.setattr("meltpond.data.normalise.LIMIT", 5.0)
    assert normalisation.LIMIT == 5.0
