"""The `uav-collect` command."""
