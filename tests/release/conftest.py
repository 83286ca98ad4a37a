import warnings

import pytest

import xacta
from tests.release.releases import RELEASES


def pytest_generate_tests(metafunc):
    """A test with the mark `each(questions)` takes `release` and `question`, for all questions of all releases.

    `questions` is the name of a field of `Release`, or a function of the release.
    """
    if mark := metafunc.definition.get_closest_marker("each"):
        (questions,) = mark.args
        asked = questions if callable(questions) else lambda release: getattr(release, questions)
        cases = [(release, question) for release in RELEASES for question in asked(release)]
        assert cases, f"no release has {questions}"
        words = (" ".join(map(str, each)) if isinstance(each, tuple) else each for _, each in cases)
        ids = [f"{release.commit} {each}" for (release, _), each in zip(cases, words, strict=True)]
        metafunc.parametrize(("release", "question"), cases, ids=ids)


@pytest.fixture(autouse=True)
def warnings_may_be_added():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", xacta.XactaWarning)
        yield


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
