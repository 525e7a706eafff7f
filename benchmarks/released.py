"""The release before screening, unpacked from git, as a baseline in the same run."""

import contextlib
import subprocess
import tempfile
from pathlib import Path

from tests.networks import ROOT

RELEASE = "8e09cd6"


@contextlib.contextmanager
def released():
    """The release's folder. Run it in a process of its own, with that folder as PYTHONPATH."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True)
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        yield Path(folder)
