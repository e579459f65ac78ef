"""The method of Pi and Zhou, Electronics 2021, 10, 547. Numbers in brackets are its equations."""
