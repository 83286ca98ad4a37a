"""Compilers and other programs that tests run."""

import os
import shutil
import subprocess

import pytest

STRICT = ["-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror", "-Wvla", "-Wshadow", "-Wdouble-promotion"]

LONGEST = 200  # s, for a program that a test runs


def need(*tools):
    """Skip where a tool is absent, except in CI, which installs them all."""
    missing = [tool for tool in tools if not shutil.which(tool)]
    if missing and not os.environ.get("XACTA_REQUIRE_TOOLS"):
        pytest.skip(f"needs {', '.join(missing)}")


def shell(folder, *command):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False, timeout=LONGEST)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def self_test(folder, *compiler):
    shell(folder, *compiler, "tda.c", "tda_selftest.c", "-lm", "-o", "selftest")
    assert "passed" in shell(folder, "./selftest")
