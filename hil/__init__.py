"""The test rig: recordings, chip models, fault scenarios and benchmarks."""
