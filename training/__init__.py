"""Makes detectors/scoring/thresholds.json. It is not in the wheel: run `make train`."""
