"""What runs on a drone, free of ROS."""
