"""A pytest plugin that keeps parallel workers out of each other's way, and busy to the end."""

import os

import pytest

# These start kernels. Begun late, one of them would leave the other cores with nothing to do.
SLOW = (".ipynb", "browser.py", "nbgrader.py", "class.py", "graded.py", "execution.py", "docs.py")


def pytest_configure(config):
    """Give each worker its own cores, so that simulations start no threads to fight over them."""
    if hasattr(config, "workerinput") and hasattr(os, "sched_setaffinity"):
        cores, workers = sorted(os.sched_getaffinity(0)), config.workerinput["workercount"]
        number = int(config.workerinput["workerid"].removeprefix("gw"))
        os.sched_setaffinity(0, cores[number % min(workers, len(cores)) :: workers])


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: not item.path.name.endswith(SLOW))
