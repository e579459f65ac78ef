"""A simulated fleet, sensors, control link and weather."""
