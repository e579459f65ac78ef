# One UAV. No z is read. A [<=1] limit overrides the fleet's.

string id
geometry_msgs/Point start             # m, east and north
geometry_msgs/Point[<=1] end          # m, east and north; empty to return to the start
geometry_msgs/Vector3 start_velocity  # m/s; binds only under an acceleration limit
float64[<=1] battery_j
float64 start_height_m                # over the ground; with a height band only
float64 start_climb_mps               # the same
float64[<=1] max_speed_mps
float64[<=1] max_accel_mps2
float64[<=1] max_climb_mps
float64[<=1] max_descent_mps
PowerModel[<=1] power
float64 start_used_j                  # already drawn from its first battery
