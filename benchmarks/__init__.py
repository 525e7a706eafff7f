"""Speed and memory, each against a baseline measured in the same run. Run `python -m benchmarks`."""
