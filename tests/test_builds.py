"""A test gets the optimisation that its mark promises."""

from collections import OrderedDict

import pytest

import xacta
from tests.examples import POINT
from xacta.backends.newton.backend import Kernel
from xacta.codegen.toolchains import Compiler


@pytest.mark.parametrize("is_marked", [False, pytest.param(True, marks=pytest.mark.optimised)])
def test_the_flags_that_reach_the_compiler(is_marked, request, tmp_path, monkeypatch):
    levels, build = [], Compiler.build

    def watched(self, source, folder, flags):
        levels.append([flag for flag in flags if flag.startswith("-O")][-1])
        return build(self, source, folder, flags)

    monkeypatch.setenv("XACTA_CACHE", str(tmp_path))
    monkeypatch.setattr(Kernel, "_recent", OrderedDict())
    monkeypatch.setattr(Compiler, "build", watched)
    assert xacta.Distributor(POINT, xacta.ClosedForm()).compiled
    assert levels == (["-O2", "-O1"] if is_marked or request.config.getoption("optimised") else ["-O0", "-O0"])
