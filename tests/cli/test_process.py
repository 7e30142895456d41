"""How the command starts and ends."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from geoufl import InfeasibleError
from geoufl.cli import commands, run

ROOT = Path(__file__).resolve().parents[2]
HEAVY = {"numpy", "pandas", "numba", "scipy", "sklearn", "geopandas", "shapely", "folium"}


def python(*arguments, stdout=subprocess.PIPE, **environment):
    command = [sys.executable, *arguments]
    return subprocess.run(
        command, cwd=ROOT, env=os.environ | environment, stdout=stdout, stderr=subprocess.PIPE, timeout=120
    )


@pytest.mark.parametrize("arguments", [["--help"], ["plan", "--help"]])
def test_help_loads_no_heavy_library(arguments):
    done = python("-X", "importtime", "-m", "geoufl", *arguments)
    loaded = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.decode().splitlines()}
    assert done.returncode == 0
    assert "typer" in loaded
    assert not loaded & HEAVY


def test_an_old_console_gets_help_even_when_it_is_narrow():
    done = python("-m", "geoufl", "plan", "--help", PYTHONIOENCODING="ascii", COLUMNS="40")
    assert (done.returncode, done.stderr) == (0, b"")


def test_a_closed_pipe_is_no_error():
    reader, writer = os.pipe()
    os.close(reader)
    done = python("-m", "geoufl", "--version", stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")


CTRL_C_IN_A_CALLBACK = """
import ctypes, signal, time
from geoufl.cli import commands, main

def compile_kernels(*_):
    ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(signal.SIGINT))()
    for _ in range(3000):
        time.sleep(0.01)

signal.signal(signal.SIGINT, signal.default_int_handler)
commands.resolve = compile_kernels
main()
"""


def test_ctrl_c_is_not_lost_in_a_callback_from_the_compiler():
    done = python("-c", CTRL_C_IN_A_CALLBACK, "plan")
    assert (done.returncode, done.stderr.strip()) == (130, b"Interrupted.")


def disguised_ctrl_c():
    error = SystemError("returned a result with an exception set")
    error.__context__ = KeyboardInterrupt()
    return error


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (KeyboardInterrupt(), 130, "Interrupted."),
        (disguised_ctrl_c(), 130, "Interrupted."),
        (InfeasibleError("too far"), 3, "Error: too far"),
        (MemoryError(), 1, "Out of memory"),
        (ZeroDivisionError("\x1b[2J"), 1, "a fault in geoufl"),
    ],
)
def test_each_ending_has_its_status(error, status, message, monkeypatch, capsys):
    def fail(*_):
        raise error

    monkeypatch.setattr(commands, "resolve", fail)
    assert run(["plan"]) == status
    out, err = capsys.readouterr()
    assert (out, "\x1b" in err) == ("", False)
    assert message in err
    assert ("Traceback" in err) == isinstance(error, ZeroDivisionError)
