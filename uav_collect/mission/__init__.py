"""What the ground station decides. Time comes in as an argument."""
