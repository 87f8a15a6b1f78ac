"""`start.py test` puts this folder on the path, so every Python that the tests start runs this."""

import gc
import sys

sys.modules["rfc3987_syntax"] = None  # it adds over a second to each import of nbformat
gc.set_threshold(50_000, 20, 20)  # imports make many objects, and little garbage
