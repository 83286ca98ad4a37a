"""What the commands meet on Windows: a cp1252 pipe, its shells, locked files and the names of devices."""

import ast
import io
import sys
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import xacta
from xacta.atomic import write_atomically
from xacta.cli import main
from xacta.cli.shell import command_line
from xacta.errors import FileError
from xacta.io.foreign.imported import file_name
from xacta.io.spelling import spell_out


def piped(text, encoding):
    stream = io.TextIOWrapper(io.BytesIO(), encoding, newline="")
    spell_out(stream)
    print(text, end="", file=stream, flush=True)
    return stream.buffer.getvalue().decode(encoding)


@pytest.mark.parametrize(
    ("text", "in_cp1252", "in_ascii"),
    [
        ("‖W τ − w‖² ≤ δ", "||W tau - w||² <= delta", "||W tau - w||^2 <= delta"),
        ("−Σc_k Δτ, ϕ", "-sum c_k Delta tau, phi", None),
        ("Wᵀλ, τᵀ, W⁻⁴, τ₂", "W^Tlambda, tau^T, W^-4, tau_2", None),
        ("3 µs, 2 N·m", "3 µs, 2 N·m", "3 us, 2 N*m"),
        ("Dvořák 索", "Dvorák \\u7d22", "Dvorak \\u7d22"),
    ],
)
def test_signs_are_spelt_out(text, in_cp1252, in_ascii):
    assert [piped(text, each) for each in ("cp1252", "ascii", "utf-8")] == [in_cp1252, in_ascii or in_cp1252, text]


@given(st.text(st.characters(exclude_categories=())), st.sampled_from(["cp1252", "cp932", "ascii", "utf-8"]))
def test_no_text_fails_or_turns_into_question_marks(text, encoding):
    assert len(piped(text, encoding)) >= len(text)
    assert piped(text, encoding).count("?") == text.count("?")


def test_every_sign_in_our_own_text_has_a_spelling():
    trees = (ast.parse(path.read_bytes()) for path in Path(xacta.__file__).parent.rglob("*.py"))
    constants = (node.value for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Constant))
    signs = {sign for text in constants if isinstance(text, str) for sign in text if sign.isprintable()}
    assert "τ" in signs
    assert [sign for sign in signs - {"\\"} if "\\" in piped(sign, "cp1252")] == []


def test_a_formula_through_a_cp1252_pipe(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True))
    with pytest.raises(SystemExit, match="0"):
        main(["list", "eac"])
    printed = sys.stdout.buffer.getvalue().decode("cp1252")
    assert "mu = 0:  tau = tau_RAC" in printed
    assert "?" not in printed


def test_suggested_commands_are_quoted_for_windows(monkeypatch):
    words = [r"out\build", r"C:\My robots\a&b.toml", "lower=1,2", "it's $5"]
    monkeypatch.setattr(sys, "platform", "win32")
    assert command_line(words) == r"""out\build "C:\My robots\a&b.toml" "lower=1,2" 'it''s $5'"""


def test_an_output_that_is_open_elsewhere(tmp_path, monkeypatch):
    def refuse(*_):
        error = PermissionError(13, "Access is denied")
        error.winerror = 5
        raise error

    (table := tmp_path / "t.csv").write_text("old")
    monkeypatch.setattr(Path, "replace", refuse)
    with pytest.raises(FileError, match="open in another program"), write_atomically(table) as temporary:
        temporary.write_text("new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_an_imported_trajectory_is_not_named_as_a_device(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert [file_name(name) for name in ("Aux", "con", "COM1", "cone")] == ["Aux_", "con_", "COM1_", "cone"]
