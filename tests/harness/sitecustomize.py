"""`start.py test` puts this folder on the path, so every Python that the tests start runs this."""

import atexit
import gc
import sys

sys.modules["rfc3987_syntax"] = None  # it adds over a second to each import of nbformat
gc.set_threshold(50_000, 20, 20)  # imports make many objects, and little garbage
atexit.register(gc.freeze)  # and the last collection would take half a second

if "ipykernel_launcher" in sys.orig_argv:
    from warm_python import hand_over

    hand_over(sys.orig_argv[sys.orig_argv.index("ipykernel_launcher") :])
