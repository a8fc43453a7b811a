import os

from semcli.cli import THREAD_SETTINGS

os.environ.update(dict.fromkeys(THREAD_SETTINGS, "1"))  # as the command does, before numpy loads
os.environ["SEM_FAOSTAT_MIRROR"] = "none"  # no test may reach FAO

import pytest

from tests.folders import Folder


@pytest.fixture(scope="session", autouse=True)
def cache(tmp_path_factory):
    """In the place of the user's own."""
    os.environ["SEM_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture
def example(tmp_path):
    """Copies a shipped study, and returns its folder."""
    return lambda name: Folder.of_example(name, tmp_path / name)


@pytest.fixture
def maize(example):
    return example("agrodep")


@pytest.fixture
def calibrated(maize):
    maize.ok("calibrate1")
    maize.ok("calibrate2", "--no-workbook")
    return maize


@pytest.fixture
def solved(maize):
    maize.ok("all")
    return maize


@pytest.fixture
def empty(tmp_path):
    (tmp_path / "empty").mkdir()
    return Folder(tmp_path / "empty")
