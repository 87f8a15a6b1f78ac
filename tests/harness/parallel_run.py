"""A pytest plugin for parallel workers: the slow files first, one core each and a warm Python."""

import os
import re
import socket
import subprocess
import sys
import tempfile

import pytest
import warm_python

# Begun late, one of these would leave the other cores with nothing to do.
SLOW = re.compile("ipynb|browser|_class|assignments|execution|nbgrader|panels|walkers|splitting")


def pytest_configure(config):
    if sys.platform != "linux":
        return
    if hasattr(config, "workerinput"):
        warm_python.see_one_core()
    elif config.option.numprocesses:
        start_warm_python(config)


def start_warm_python(config):
    folder = tempfile.TemporaryDirectory()
    config.add_cleanup(folder.cleanup)
    address = os.environ[warm_python.ADDRESS] = os.path.join(folder.name, "socket")
    with socket.create_server(address, family=socket.AF_UNIX) as listener:
        code = f"import warm_python; warm_python.serve({listener.fileno()})"
        server = subprocess.Popen(
            [sys.executable, "-Xfrozen_modules=off", "-c", code],
            stdin=subprocess.PIPE,  # it ends when this closes
            pass_fds=[listener.fileno()],
            start_new_session=True,
        )
    config.add_cleanup(server.communicate)


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: not SLOW.search(item.path.name))
