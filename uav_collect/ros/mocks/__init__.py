"""Simulated UAVs and sensors as nodes."""
