"""What a series is expected to do. `model.py` puts the parts together."""
