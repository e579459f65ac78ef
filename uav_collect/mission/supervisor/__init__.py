"""Runs a mission: tracks UAVs and sensors, sets the fleet clock and asks for new plans."""
