"""Loaded by the tests' servers and their workers, which then keep their priority.

A worker gives way to every other program, so the tests that run beside its own would starve it.
"""

import psutil

_nice = psutil.Process.nice
psutil.Process.nice = lambda process, value=None: _nice(process) if value is None else None
