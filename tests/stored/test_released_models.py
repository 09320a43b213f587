"""A result records its model's hash, so a hash that changed would make every result look stale."""

from pathlib import Path

import pytest

from meltpond.models.card import read_card
from meltpond.models.loading import find_model

# As release 0.1.0 computed them.
SHIPPED = {
    "optical-0.1": "3eb3349ec1a0e1c7af64b344d2d855b18d857f747b42810ed95ca768c0033740",
    "ossp-pan": "2956b4f0d0f5243dad0aaa15c5eca8984d7225a3ee145b41f1a6f188212e428d",
    "ossp-spring": "c2466e64d19f4ccd7c1bd4de4a1a87439e40f4356248110fd338cdfaa58e72ac",
    "ossp-summer": "4112335eba1e007b9772a384e2ad45bd2fc0db04253e2dbd2645755ae394b54e",
    "ossp-worldview": "253b26786a52a6c00df2822dde2f538230305819bc28dde7a6b760bdcc04f959",
    "tir-0.1": "d7357063546d9879d25e04e6ddc9207956b4eeb856624f4bdac365bd130cdef0",
}
STORED = {
    "run/model": "76093fdba2c8e5d201635a7fc7f36f57dc8b7976e676da628fe3ff355d6b712a",
    "forest": "98e812c89ae3d91b0328b688cbef9b9648e831e44ef353c3be2fb6b62299e7f7",
    "pixel_network": "23d4a7e82dd34ce40ff651c8e788dcc8c58cbd86e60201c47c785b15ee8b40f6",
}


@pytest.mark.parametrize("name", SHIPPED)
def test_a_released_model_keeps_its_hash(name):
    assert read_card(find_model(name)).hash == SHIPPED[name]


@pytest.mark.parametrize("name", STORED)
def test_a_stored_model_keeps_its_hash(name):
    assert read_card(find_model(Path(__file__).parent / "v1" / name)).hash == STORED[name]
