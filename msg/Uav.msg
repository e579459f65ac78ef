# One UAV. It flies level at the fleet's altitude, so z is not read.

string id
geometry_msgs/Point start             # m, east and north
geometry_msgs/Point[<=1] end          # m, east and north; empty to return to the start
geometry_msgs/Vector3 start_velocity  # m/s; binds only under an acceleration limit
float64[<=1] battery_j                # empty for the fleet's
