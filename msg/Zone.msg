# A no-fly zone, at every height.

string id
geometry_msgs/Point[] polygon  # m, east and north: a simple polygon of either winding; z is not read
