"""Ctrl-C, threads, forks, progress and the command."""

import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest

import isopleth
from isopleth import _progress

pytestmark = pytest.mark.filterwarnings("ignore::isopleth.IsoplethWarning", "ignore:.*fork:DeprecationWarning")

# This solve would go on for hours.
ENDLESS = {"method": "tv", "mu": 1e-4, "tolerance": 1e-100, "max_iterations": 10**9, "grid": (64, 64)}
# This program notes its process, and waits.
WAITING = ["sh", "-c", "echo $$ > pid.tmp; mv pid.tmp pid; sleep 600"]


def wait_for(condition):
    while not condition():
        time.sleep(0.01)


def interrupt_when(condition):
    """Sends Ctrl-C from a Python thread, which can run only if the work has released the GIL."""
    threading.Thread(target=lambda: (wait_for(condition), os.kill(os.getpid(), signal.SIGINT)), daemon=True).start()


def assert_child_ended():
    status = subprocess.run(["ps", "-o", "stat=", "-p", Path("pid").read_text().strip()], capture_output=True)
    assert status.stdout.strip()[:1] in (b"", b"Z")


def test_ctrl_c_stops_an_endless_solve_that_shows_progress(points, monkeypatch, capsys):
    monkeypatch.setattr(_progress, "QUIET_SECONDS", 0.3)
    interrupt_when(lambda: "isopleth tv: " in capsys.readouterr().err)
    with pytest.raises(KeyboardInterrupt):
        isopleth.fit(points, progress=True, **ENDLESS)
    assert isopleth.fit(points, method="histogram", grid=(8, 8)).report.used == 300


@pytest.mark.parametrize(("is_terminal", "progress", "is_shown"), [(1, None, 1), (1, False, 0), (0, None, 0)])
def test_progress_is_for_terminals_unless_silenced(monkeypatch, capsys, is_terminal, progress, is_shown):
    monkeypatch.setattr(_progress, "QUIET_SECONDS", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    with _progress.ProgressLine("spec", progress) as line:
        line(3, 4)
    assert ("3/4 fits" in capsys.readouterr().err) == is_shown


def test_ctrl_c_ends_an_external_program(points):
    interrupt_when(Path("pid").exists)
    with pytest.raises(KeyboardInterrupt):
        isopleth.fit(points, method="external", command=WAITING, allow_external=True)
    assert_child_ended()


def kernel(points):
    return isopleth.fit(points, method="kde", grid=(16, 16))


def test_a_forked_process_can_fit_after_its_parent_has(points):
    expected = kernel(points)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        np.testing.assert_array_equal(pool.apply_async(kernel, [points]).get(120).density, expected.density)


def test_importing_needs_no_optional_package():
    script = "import sys, isopleth; assert not {'pandas', 'sklearn', 'matplotlib', 'shapely'} & set(sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [("--help", 0, "Usage: isopleth <"), ("fit --wrong", 2, "--wrong"), ("absent.toml", 2, "absent.toml")],
)
def test_the_command_has_the_programs_statuses(arguments, status, words):
    ended = subprocess.run([sys.executable, "-m", "isopleth", *arguments.split()], capture_output=True, text=True)
    assert ended.returncode == status and words in ended.stdout + ended.stderr


def test_the_command_cleans_up_and_dies_of_ctrl_c(points):
    np.save("points.npy", points)
    arguments = ["fit", "points.npy", "--out", "map", "--method", "external", "--allow-external"]
    process = subprocess.Popen([sys.executable, "-m", "isopleth", *arguments, "--set", f"command={WAITING}"])
    wait_for(lambda: Path("pid").exists() or process.poll() is not None)
    process.send_signal(signal.SIGINT)
    assert process.wait() == -signal.SIGINT
    assert_child_ended()


def test_slurm_tasks_start_the_package_and_the_cache_is_keyed_by_its_library():
    samples = Path(__file__).parents[2] / "tests/samples/slurm"
    environment = {**os.environ, "PATH": f"{samples / 'bin'}{os.pathsep}{os.environ['PATH']}", "MOCK_LOG": "log"}
    arguments = [sys.executable, "-m", "isopleth", "run", samples / "s.toml", "--slurm", "2"]
    ended = subprocess.run(arguments, env=environment, check=True, capture_output=True, text=True)
    assert "2 fits, 2 from the cache" in ended.stderr

    # A copy of the package whose library differs by one byte is another build.
    copy = shutil.copytree(Path(isopleth.__file__).parent, "other/isopleth")
    with open(Path(copy, Path(isopleth._core.__file__).name), "ab") as library:
        library.write(b"0")
    script = f"import isopleth; print(isopleth.run({str(samples / 's.toml')!r}).cached)"
    assert subprocess.check_output([sys.executable, "-c", script]).strip() == b"2"
    assert subprocess.check_output([sys.executable, "-c", script], env={"PYTHONPATH": "other"}).strip() == b"0"
