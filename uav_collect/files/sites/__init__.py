"""Sensor lists and zone files, as field teams save them."""
