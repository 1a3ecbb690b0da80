"""What only a real process shows: imports, pipes, a terminal and Ctrl-C."""

import json
import os
import signal
import subprocess
import sys

import numpy as np
import pytest

from tests.command_line import LINE

COMMAND = [sys.executable, "-m", "ballcover"]


def imported(*arguments):
    """The top-level packages that a command line loads."""
    script = "import sys; from ballcover.cli import main; main(); print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", script, *arguments], capture_output=True, text=True
    )
    assert "error" not in done.stderr
    return set(done.stdout.splitlines()[-1].split())


def test_help_imports_nothing_heavy():
    assert not imported("solve", "--help") & {"numpy", "numba", "polars", "rich"}


def test_a_plain_solve_imports_only_what_it_needs(tmp_path):
    file = tmp_path / "three.tsp"
    file.write_text(
        "TYPE: TSP\nDIMENSION: 3\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n"
        "1 0 0\n2 1 0\n3 5 0\nEOF\n"
    )
    modules = imported("solve", str(file), "-k", "2", "-o", str(tmp_path / "out.json"))
    assert not modules & {"polars", "matplotlib", "sklearn", "pandas", "dask"}


def test_standard_input_to_standard_output():
    line = [*COMMAND, "solve", "-", "-k", "2", "--json"]
    done = subprocess.run(line, input=LINE, capture_output=True, text=True, check=True)
    assert json.loads(done.stdout)["cost"] == 3
    assert "\x1b" not in done.stderr


def test_a_closed_pipe_loses_no_output(tmp_path):
    line = [*COMMAND, "solve", "-", "-k", "2", "-o", tmp_path / "out.json"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(line, **pipes) as process:
        process.stdout.close()
        process.stdin.write(LINE.encode())
        process.stdin.close()
        assert b"Error" not in process.stderr.read()
    assert json.loads((tmp_path / "out.json").read_text())["cost"] == 3


def test_ctrl_c_on_a_terminal_prints_and_saves_the_best_cover(tmp_path):
    pty = pytest.importorskip("pty")
    np.save(tmp_path / "hard.npy", np.random.default_rng(0).random((3000, 2)))
    line = "solve hard.npy -k 30 --objective squared --time-limit 100 -o out.json"
    screen, terminal = pty.openpty()
    with subprocess.Popen(
        [*COMMAND, *line.split()],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=terminal,
        env=os.environ | {"TERM": "xterm"},
        # A shell starts background jobs, and so perhaps these tests, with Ctrl-C ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(terminal)
        shown = b""
        while b" gap " not in shown:
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        shown += drained(screen)
        out = process.stdout.read()
    assert process.returncode == 130
    assert b"cost " in shown and b"bound " in shown and b"Traceback" not in shown
    assert b"interrupted" in out
    assert json.loads((tmp_path / "out.json").read_text())["stop_reason"] == "interrupted"
    subprocess.run([*COMMAND, "verify", "hard.npy", "out.json", "-q"], cwd=tmp_path, check=True)


def drained(screen):
    """All that reaches a terminal until its last writer has gone."""
    shown = b""
    try:
        while chunk := os.read(screen, 4096):
            shown += chunk
    except OSError:  # Linux's way to end it
        pass
    os.close(screen)
    return shown
