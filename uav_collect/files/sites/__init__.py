"""Sensor lists, as field teams save them."""
