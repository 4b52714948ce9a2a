"""What only a whole process shows: start-up, limits under a cap, pipes and signals."""

import os
import signal
import subprocess
import sys

import pytest

import exactperc as ep

resource = pytest.importorskip("resource")
COMMAND = [sys.executable, "-m", "exactperc"]
PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}


def capped():
    resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
    if sys.platform == "linux":
        resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))


def test_help_and_version_import_nothing_heavy():
    for arguments in (["--help"], ["threshold", "--help"], ["--version"]):
        run = subprocess.run(
            [sys.executable, "-X", "importtime", *COMMAND[1:], *arguments], **PIPES
        )
        assert run.returncode == 0 and "sympy" not in run.stderr and "numpy" not in run.stderr
    assert run.stdout == f"exactperc {ep.__version__}\n"


@pytest.mark.parametrize(
    "line",
    [
        "clique 100000",
        "threshold --degrees poisson:3 --digits 1000000000",
        "threshold --degrees poisson:1e999999999",
        "threshold --degrees poisson:1e9 --clustering 0.5",
        "threshold --degrees regular:1000000000 --cliques 1000000=1",
        "threshold --motif clique:1000000000=poisson:1",
        "generate --degrees poisson:3 --nodes 1000000000000",
        "generate --degrees poisson:100000 --nodes 1000000",
        "curve --degrees poisson:3 --points 1000000000000",
        "threshold huge.graph",
    ],
)
def test_refusals_are_quick_and_small(line, tmp_path):
    (tmp_path / "huge.graph").write_text("1000000000000 1\n2\n1\n")
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # each thread reserves memory
    run = subprocess.run(
        COMMAND + line.split(), cwd=tmp_path, env=environment, preexec_fn=capped, **PIPES
    )
    assert run.returncode == 2 and "the limit of" in run.stderr and "Traceback" not in run.stderr


def test_a_closed_pipe_is_silent():
    with subprocess.Popen([*COMMAND, "clique", "30"], **PIPES) as process:
        process.stdout.read(5)
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == ("", 141)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk_is_a_message():
    with open("/dev/full", "w") as full:
        run = subprocess.run([*COMMAND, "clique", "3"], **PIPES | {"stdout": full})
    assert (run.returncode, run.stderr.count("\n")) == (2, 1) and "No space" in run.stderr


def test_ctrl_c_stops_a_simulation_and_writes_nothing(tmp_path):
    line = "simulate --degrees poisson:3 --runs 20000 -o result.csv"

    def interruptible():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen(
        COMMAND + line.split(), cwd=tmp_path, preexec_fn=interruptible, **PIPES
    ) as process:
        assert "--seed" in process.stderr.readline()
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(3)
        process.send_signal(signal.SIGINT)
        assert (process.stderr.read(), process.wait()) == ("interrupted\n", 130)
    assert not list(tmp_path.iterdir())
