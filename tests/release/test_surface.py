"""Every call that a release accepted still binds as it did, in Python and on the command line."""

import warnings

import pytest

import xacta
from tests.release import probes
from tests.release.releases import RELEASES

SURFACES = {release: release.json("surface") for release in RELEASES}
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def breaks(released, present):
    """How the present signature would refuse or misread a call that the released one took."""
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(present)}
    for place, (name, kind, default) in enumerate(released):
        if kind.startswith("VAR_"):
            if kind not in [each[1] for each in present]:
                yield f"*{name} is gone"
        elif name not in now:
            yield f"{name} is gone"
        elif kind in POSITIONAL and now[name][:2] != (place, kind):
            yield f"{name} has moved"
        elif default is not None and now[name][2] != default:
            yield f"{name} has another default"
    for name in now.keys() - {each[0] for each in released}:
        if now[name][2] is None and not now[name][1].startswith("VAR_"):
            yield f"{name} is new, and required"


@pytest.mark.parametrize(
    ("present", "fault"),
    [
        (lambda a=0, b=1, c=2, d=3, *, e=4, **more: None, []),
        (lambda a, d=3, b=1, *, c=2, **more: None, ["b has moved"]),
        (lambda a, *, b=1, c=2, **more: None, ["b has moved"]),
        (lambda a, b=1, *, c=3, **more: None, ["c has another default"]),
        (lambda a, b=1, **more: None, ["c is gone"]),
        (lambda a, b=1, *, c=2: None, ["*more is gone"]),
        (lambda a, b=1, *, c=2, d, **more: None, ["d is new, and required"]),
    ],
)
def test_a_broken_signature_is_noticed(present, fault):
    released = probes.signature(lambda a, b=1, *, c=2, **more: None)
    assert list(breaks(released, probes.signature(present))) == fault


@pytest.fixture(scope="module")
def specimens():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", xacta.XactaWarning)
        return {label: item for release in RELEASES for label, item in release.specimens().items()}


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.commit)
def test_public_names(release):
    assert set(SURFACES[release]["__all__"]) <= set(xacta.__all__)


@pytest.mark.each(lambda release: [label for label in SURFACES[release] if label not in ("__all__", "commands")])
def test_attributes_and_signatures(specimens, release, question):
    item, released = specimens[question], SURFACES[release][question]
    present = probes.describe(item)
    faults = list(breaks(released.get("call", []), present.get("call", [])))
    for name, call in released["attributes"].items():
        if not hasattr(item, name):
            faults.append(f"{name} is gone")
        elif call is not None:
            faults += [f"{name}: {fault}" for fault in breaks(call, probes.signature(getattr(item, name)))]
        elif present["attributes"].get(name) is not None:
            faults.append(f"{name} has become a method")
    assert not faults
    assert released.get("members", {}).items() <= present.get("members", {}).items()
    assert set(released.get("bases", ())) <= set(present.get("bases", ()))


@pytest.mark.each(lambda release: SURFACES[release]["commands"])
def test_commands_and_flags(release, question):
    present, flags = probes.flags()[question], SURFACES[release]["commands"][question]
    for flag, released in flags.items():
        held = ["takes a value"] + ["repeats"] * released["repeats"] + ["default"] * (not released["required"])
        assert {key: present[flag][key] for key in held} == {key: released[key] for key in held}, flag
    for flag, now in present.items():
        assert not now["required"] or flags[flag]["required"], flag
