"""A real one-node Slurm, which listens on loopback only and lives in a temporary folder."""

import getpass
import os
import shutil
import socket
import subprocess
import time
from pathlib import Path

import pytest
from builders import TINY, free_port, read_rows, start, wait_until

pytestmark = pytest.mark.slow
CONFIG = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge.socket,cred_expire=5
StateSaveLocation={folder}
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/controller.pid
SlurmdPidFile={folder}/node.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
ReturnToService=2
NodeName={host} NodeAddr=127.0.0.1 CPUs=4 RealMemory=32000
PartitionName=cpu Nodes=ALL Default=YES State=UP
"""


def output_of(*command):
    return subprocess.run(command, capture_output=True, text=True, check=False).stdout.strip()


@pytest.fixture
def slurm(tmp_path_factory, monkeypatch):
    if not (shutil.which("slurmctld") and shutil.which("munged")):
        is_promised = os.environ.get("MELTPOND_HAS_SLURM")
        (pytest.fail if is_promised else pytest.skip)("Slurm and MUNGE are not installed")
    folder, host = tmp_path_factory.mktemp("slurm"), socket.gethostname().partition(".")[0]
    ports, user = (free_port(), free_port()), getpass.getuser()
    (folder / "slurm.conf").write_text(
        CONFIG.format(host=host, ports=ports, user=user, folder=folder)
    )
    (folder / "munge.key-file").write_bytes(os.urandom(64))
    monkeypatch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
    files = [
        f"--{name}={folder}/munge.{name}"
        for name in ("socket", "key-file", "pid-file", "seed-file")
    ]
    daemons = [subprocess.Popen(["munged", "--foreground", "--force", *files])]
    try:
        wait_until((folder / "munge.socket").exists, daemons[0])
        daemons += [subprocess.Popen([name, "-D"]) for name in ("slurmctld", "slurmd")]
        wait_until(lambda: output_of("sinfo", "-ho", "%t") == "idle", daemons[-1])
        yield
    finally:
        if len(daemons) > 1:
            output_of("scancel", "--user", user, "--signal", "KILL", "--full")
        for daemon in reversed(daemons):
            daemon.terminate()
            daemon.wait()


def test_a_single_run_is_submitted_requeued_and_continued(slurm, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    resources = ["+launcher=slurm", "hydra.launcher.gpus_per_node=null"]
    epochs = ["cv.folds=0", "trainer.epochs=60"]
    process = start("train", *TINY, *epochs, *resources, "hydra.run.dir=run")
    wait_until(Path("run/refit/last.ckpt").exists, process)
    job = output_of("squeue", "-ho", "%i")
    subprocess.run(["scancel", "--signal=USR2", job], check=True)  # as Slurm does before a timeout
    wait_until(lambda: "Restarts=1" in output_of("scontrol", "show", "job", job), process)
    reached = len(read_rows(Path("run/refit/metrics.csv")))
    assert 1 <= reached < 60
    first_epoch = read_rows(Path("run/refit/metrics.csv"))[0]

    shortest = reached
    while process.poll() is None:  # a fold that started again would rewrite its table
        shortest = min(shortest, len(read_rows(Path("run/refit/metrics.csv"))))
        time.sleep(0.02)
    out, errors = process.communicate()
    assert process.returncode == 0, errors
    assert "Test: mIoU" in out
    rows = read_rows(Path("run/refit/metrics.csv"))
    assert (len(rows), rows[0], shortest) == (60, first_epoch, reached)
