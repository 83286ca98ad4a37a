import warnings

import pytest

import xacta


@pytest.fixture(autouse=True)
def warnings_may_be_added():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", xacta.XactaWarning)
        yield
