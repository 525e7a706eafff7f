"""Importing this keeps NumPy's and SciPy's threads within a container's CPU quota. It must come before them.

They would start one for each of the host's cores, and the container would be throttled for it.
"""

import os
import sys

if sys.platform == "linux":
    import loky

    if (_cores := loky.cpu_count()) < len(os.sched_getaffinity(0)):
        os.environ.setdefault("OMP_NUM_THREADS", str(_cores))  # OpenBLAS and MKL fall back on it
