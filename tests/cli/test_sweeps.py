from pathlib import Path

import pytest
from builders import TINY, read_rows, start, wait_until

import meltpond.conf
from meltpond.training.config.composition import plan_jobs

SWEEPS = Path(meltpond.conf.__file__).parent / "sweep"
SWEEP = ["train", "-m", *TINY, "cv.final=none"]


def test_a_sweep_is_ranked_survives_a_failed_job_and_skips_what_is_finished(cli, tmp_path):
    arguments = [*SWEEP, "trainer.learning_rate=1e30,0.01,0.0001"]
    done = cli(*arguments)
    assert done.status == 1
    assert "The loss became NaN" in done.err
    (folder,) = tmp_path.glob("runs/sweeps/*")
    best, second, failed = read_rows(folder / "sweep.csv")
    assert float(best["miou"]) > float(second["miou"])
    assert float(best["fold_sd"]) > 0
    low, value, high = (float(second[f"from_best{end}"]) for end in ("_low", "", "_high"))
    assert low < value < high
    assert value == pytest.approx(float(second["miou"]) - float(best["miou"]), abs=1e-3)
    assert (failed["job"], failed["rank"]) == ("trainer.learning_rate=1e+30", "")
    assert cli(*arguments).err.count("already finished") == 2
    assert cli("report", folder).out.splitlines()[1].split()[:2] == ["1", best["job"]]
    assert (folder / "report.html").read_text().count("<img") == 2


def test_a_typo_in_the_last_job_fails_before_the_first(cli, tmp_path):
    assert cli(*SWEEP, "loss=ce,fokal").is_refusal("Did you mean focal?")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "name", sorted(str(p.relative_to(SWEEPS))[:-5] for p in SWEEPS.rglob("*.yaml"))
)
def test_every_named_sweep_has_distinct_jobs(name, tmp_path):
    (tmp_path / "patches.csv").write_text("patch,x,y\n1,0,0\n")
    locations = [f"data.locations={tmp_path}/patches.csv"] * (name == "concentration/facts")
    _, jobs = plan_jobs([f"+sweep={name}", *locations], is_sweep=True)
    assert (
        len({job.folder for job in jobs})
        == len({repr(job.config) for job in jobs})
        == len(jobs)
        > 1
    )


def test_the_final_model_has_the_settings_of_the_thesis():
    config = plan_jobs(["+experiment=thesis/final"], is_sweep=False)[1][0].config
    assert (config.patches.size, config.patches.batch_size, config.model.dropout) == (480, 2, 0.5)
    assert (config.loss.focal, config.loss.cross_entropy, config.loss.balance) == (1, 0, "dice")
    assert (config.augmentation.sharpen_blur, config.trainer.learning_rate) == (0.5, 0.001)
    assert (config.cv.folds, config.cv.seed, config.cv.select, config.cv.select_after) == (
        4,
        14,
        "best",
        20,
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "launcher", [["+launcher=joblib", "hydra.launcher.n_jobs=2"], ["hydra/launcher=submitit_local"]]
)
def test_parallel_launchers_give_the_table_of_a_sequential_sweep(cli, tmp_path, launcher):
    arguments = [*SWEEP, "trainer.learning_rate=1e30,0.01"]
    process = start(*arguments, *launcher, "hydra.sweep.dir=parallel")
    assert "The loss became NaN" in process.communicate()[1]
    assert process.returncode == 1
    cli(*arguments, "hydra.sweep.dir=sequence")
    assert read_rows(tmp_path / "parallel/sweep.csv") == read_rows(tmp_path / "sequence/sweep.csv")


@pytest.mark.slow
def test_a_joblib_job_trains_on_two_devices(tmp_path):
    overrides = ["+launcher=joblib", "hydra.launcher.n_jobs=2", "trainer.devices=2", "cv.folds=0"]
    process = start("train", "-m", *TINY, *overrides, f"hydra.sweep.dir={tmp_path}")
    wait_until(lambda: list(tmp_path.glob("*/summary.json")), process)
    assert "Traceback" not in process.communicate()[1]
