"""Share one import of the scientific libraries among the tests' kernels and scripts, on Linux.

`serve` imports them and waits. A new Python that calls `hand_over` gets a forked copy of that
process to do its work, and only passes on interrupts and the exit status. Graded notebooks are not
served: they start as they do for an instructor. `python warm_python.py FILE` runs a script.
"""

import json
import os
import runpy
import signal
import socket
import sys
import threading
import traceback

ADDRESS = "EPIKIT_TESTS_WARM_PYTHON"
# Not ipywidgets or epikit.display, which look for their kernel as they are imported.
PRELOAD = """
import ipykernel.debugger, ipykernel.kernelapp, matplotlib.pyplot, networkx
import matplotlib.backends.backend_agg, scipy.integrate, scipy.sparse.csgraph, scipy.stats
import epikit as ek, epikit.studies, epikit.theory
ek.SIS(ek.graphs.complete(2), 1, 1).simulate(1)
"""


def see_one_core():
    """Or else each simulation would start threads, to fight the other workers for their cores."""
    os.sched_getaffinity = lambda process: {0}


def hand_over(argv):
    """Have a module or a script run, and exit as it does. Returns only if there is no server."""
    if ADDRESS not in os.environ:
        return
    server = socket.socket(socket.AF_UNIX)
    server.connect(os.environ[ADDRESS])
    socket.send_fds(server, [b"."], [0, 1, 2])
    server.sendall(json.dumps([os.getpid(), argv, dict(os.environ)]).encode() + b"\n")
    replies = server.makefile()
    copy = int(replies.readline())
    signal.signal(signal.SIGINT, lambda *_: os.kill(copy, signal.SIGINT))
    os._exit(int(replies.readline() or 1))


def serve(descriptor):
    threading.Thread(target=_end_group_after, args=[lambda: os.read(0, 1)], daemon=True).start()
    listener = socket.socket(fileno=descriptor)
    exec(PRELOAD, {})
    see_one_core()
    while True:
        client = listener.accept()[0]
        if not (between := os.fork()):  # twice, so that nobody need wait for the copy
            os._exit(0) if os.fork() else _stand_in_for(client)
        os.waitpid(between, 0)
        client.close()


def _stand_in_for(client):
    status = 1
    try:
        argv = _take_surroundings(client)
        client.sendall(b"%d\n" % os.getpid())
        threading.Thread(
            target=_end_group_after, args=[lambda: client.recv(1)], daemon=True
        ).start()
        _run(argv)
        status = 0
    except SystemExit as stop:
        status = int(bool(stop.code))
    except BaseException:
        traceback.print_exc()
    finally:
        sys.stdout.flush(), sys.stderr.flush()
        _end_group_after(lambda: client.sendall(b"%d\n" % status))


def _take_surroundings(client):
    import matplotlib

    os.setsid()
    for number, descriptor in enumerate(socket.recv_fds(client, 1, 3)[1]):
        os.dup2(descriptor, number)
    process, argv, variables = json.loads(client.makefile().readline())
    os.chdir(f"/proc/{process}/cwd")
    os.environ.clear()
    os.environ.update(variables)
    inline = "module://matplotlib_inline.backend_inline"
    matplotlib.rcParams["backend"] = variables.get("MPLBACKEND", inline)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    return argv


def _run(argv):
    sys.argv = argv
    if argv[0].endswith(".py"):
        runpy.run_path(argv[0], run_name="__main__")
    else:
        runpy.run_module(argv[0], run_name="__main__", alter_sys=True)


def _end_group_after(action):
    try:
        action()
    finally:
        os.killpg(0, signal.SIGKILL)


if __name__ == "__main__":
    hand_over(sys.argv[1:])
    _run(sys.argv[1:])
