"""Independent ways to get the numbers, shared by the tests and the benchmarks."""
