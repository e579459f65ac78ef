# From here to the next waypoint a UAV is at position + velocity * dt + acceleration * dt^2 / 2.

float64 time_s                      # from the plan's start
geometry_msgs/Point position        # m, east, north and up
geometry_msgs/Vector3 velocity      # m/s
geometry_msgs/Vector3 acceleration  # m/s^2
