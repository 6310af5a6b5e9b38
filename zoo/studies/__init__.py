"""Many fits at once: simulation studies, calibration and benchmarks."""
