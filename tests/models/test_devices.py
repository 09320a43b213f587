"""GPUs that are present but unusable. They are stand-ins: no test here needs a real one."""

import pytest
import torch
from builders import TINY

from meltpond.models.runtimes import devices, hardware
from meltpond.models.runtimes.hardware import NvidiaGpu
from meltpond.training.config.composition import plan_run
from meltpond.training.loop import gpu_slots

V100 = NvidiaGpu("Tesla V100", (7, 0), (13, 0))


@pytest.fixture
def old_card(monkeypatch):
    """torch counts the card, and fails at the first operation on it."""
    ones = torch.ones

    def failing(*size, device=None, **options):
        if str(device).startswith("cuda"):
            raise RuntimeError("CUDA error: no kernel image is available for execution")
        return ones(*size, device=device, **options)

    monkeypatch.setattr(hardware, "nvidia_gpus", lambda: (V100,))
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 1)
    monkeypatch.setattr(torch, "ones", failing)
    devices._warn_once.cache_clear()


def test_training_falls_back_to_the_cpu_with_one_warning(cli, old_card):
    done = cli("train", *TINY, "cv.folds=0", "trainer.device=auto")
    assert done.status == 0
    assert done.err.count("cannot use the Tesla V100") == 1
    assert "CUDA 12.6" in done.err


def test_predicting_falls_back_to_the_compiled_model(cli, old_card, flight):
    done = cli("predict", flight, "-o", "out")
    assert "CUDA 12.6" in done.err
    assert "Model: tir (onnx" in done.err
    assert cli("predict", flight, "-o", "gpu", "--device", "cuda").is_refusal("CUDA 12.6")


def test_a_cpu_build_beside_a_gpu_is_named(cli, monkeypatch):
    monkeypatch.setattr(hardware, "nvidia_gpus", lambda: (NvidiaGpu("RTX", (8, 6), (13, 1)),))
    monkeypatch.setattr(torch.version, "cuda", None)
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 0)
    advice = cli("doctor").out.partition("What to change:")[2]
    assert "a build for the CPU only" in advice
    assert "CUDA 13" in advice


@pytest.mark.parametrize(
    ("capability", "driver", "phrase"),
    [
        ((6, 1), (13, 0), "CUDA 12.6"),
        ((8, 0), (12, 2), "CUDA 12.6"),
        ((12, 0), (12, 8), "CUDA 12.8"),
        ((7, 5), (11, 4), "Update the NVIDIA driver"),
        ((3, 7), (11, 4), "too old"),
    ],
)
def test_the_advice_suits_the_card_and_the_driver(capability, driver, phrase):
    assert phrase in NvidiaGpu("card", capability, driver).advice


def test_parallel_jobs_take_different_gpus(tmp_path, monkeypatch):
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 4)
    monkeypatch.setattr(devices, "_cuda_failure", lambda index: None)
    config = plan_run("demo", {"trainer.devices": 2}).config

    def job():
        return gpu_slots.on_own_gpus(config, tmp_path)

    with job() as first:
        with job() as second, job() as third:
            taken = [each.trainer.device for each in (first, second, third)]
        with job() as fourth:
            taken.append(fourth.trainer.device)
    assert taken == ["cuda:0", "cuda:2", "cuda:0", "cuda:2"]
