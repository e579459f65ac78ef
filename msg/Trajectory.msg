# One UAV's flight. It stays where its last waypoint is.

std_msgs/Header header  # the frame, and when it was planned
string plan_id
string uav
Waypoint[] waypoints    # empty when the UAV has no part in this plan
