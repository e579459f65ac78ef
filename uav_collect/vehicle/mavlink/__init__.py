"""A `Vehicle` that is an ArduCopter or PX4 autopilot, spoken to over MAVLink."""
