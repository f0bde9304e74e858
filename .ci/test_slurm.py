"""`isopleth run --slurm` against a real cluster, which `local-slurm` starts."""

import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest

# The external method waits for the file `go`, so that a test can act while tasks run.
SPEC = """
replicates = 2
data = [{ target = { layer = [{ gaussian = { centre = [0.4, 0.6], sigma = 0.2 } }] }, sizes = 300, grid = [32, 32] }]
estimator = [
  { method = "tv", name = "$(touch hacked)" },
  { method = "hcr" },
  { method = "external", command = ["sh", "wait.sh"] },
]
"""
WAIT = """
echo "$SLURM_JOB_NAME" > "started-$SLURM_ARRAY_TASK_ID"
until test -e go; do sleep 0.1; done
test -e fail && { echo "out of luck" >&2; exit 1; }
cp "$1/window.npy" "$1/density.npy"
"""


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    folder = tmp_path / "50%_x 'a' $(touch hacked)"
    folder.mkdir()
    monkeypatch.chdir(folder)
    Path("s.toml").write_text(SPEC)
    Path("wait.sh").write_text(WAIT)
    yield
    assert not list(tmp_path.rglob("hacked"))


def start(*flags):
    command = ["isopleth", "run", "s.toml", "--allow-external", *flags]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)


def finish(process, status):
    said = process.communicate(timeout=120)[1]
    assert process.returncode == status, said
    return said


def wait_until(is_done):
    deadline = time.monotonic() + 120
    while not is_done():
        assert time.monotonic() < deadline
        time.sleep(0.1)


def queue():
    return subprocess.check_output(["squeue", "--noheader", "--array", "--format=%i"], text=True).split()


def outputs(out):
    paths = [*Path(out).glob("results/s/**/*.*"), *Path(out).glob("paper_figures/s/*")]
    return {path.name: path.read_bytes() for path in paths if path.stem not in ("report", "times")}


def test_an_array_gives_the_bytes_of_a_local_run():
    Path("go").touch()
    said = finish(start("--slurm", "2", "--sbatch=--job-name=mine", "--sbatch", "--time=5"), 0)
    assert "6 fits, 6 from the cache" in said and Path("started-1").read_text() == "mine\n"
    finish(start("--no-cache", "--out", "local"), 0)
    assert outputs(".") == outputs("local") != {}
    assert "submitted" not in finish(start("--slurm", "2"), 0)
    shutil.rmtree("results")
    assert "submitted" in finish(start("--slurm", "1", "--no-cache"), 0) and outputs(".") == outputs("local")


def test_a_lost_task_is_named_and_redone(monkeypatch):
    # Slurm reports the task as cancelled, so its fits are not waited for.
    monkeypatch.setenv("ISOPLETH_SLURM_PATIENCE", "3600")
    process = start("--slurm", "2")
    wait_until(Path("started-0").exists)
    task = next(task for task in queue() if task.endswith("_0"))
    subprocess.run(["scancel", task], check=True)
    wait_until(lambda: task not in queue())
    Path("go").touch()
    assert f"Slurm task {task} was lost" in finish(process, 1)
    finish(start("--slurm", "2"), 0)
    finish(start("--no-cache", "--out", "local"), 0)
    assert outputs(".") == outputs("local")


def test_a_failure_comes_back_with_its_reason():
    Path("go").touch()
    Path("fail").touch()
    said = finish(start("--slurm", "1"), 1)
    assert "out of luck" in said and "was lost" not in said


@pytest.mark.parametrize("interrupt", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_cancels_the_array(interrupt, monkeypatch):
    # Slurm would obey these: wait in `sbatch`, list nothing, and spare the tasks that run.
    monkeypatch.setenv("SBATCH_WAIT", "1")
    monkeypatch.setenv("SQUEUE_STATES", "SUSPENDED")
    monkeypatch.setenv("SCANCEL_STATE", "PENDING")
    process = start("--slurm", "6")
    monkeypatch.delenv("SQUEUE_STATES")
    wait_until(lambda: any(Path().glob("started-*")))
    process.send_signal(interrupt)
    said = finish(process, -interrupt)
    assert "submitted" in said and "warning" not in said
    wait_until(lambda: not queue())
    assert not list(Path(".isopleth/slurm").iterdir())


def test_a_refusal_by_sbatch_is_passed_on():
    assert "invalid partition" in finish(start("--slurm", "2", "--sbatch=--partition=none"), 2)
