# What one UAV is doing.

uint8 LANDED=0
uint8 TAKING_OFF=1
uint8 FLYING=2
uint8 HOLDING=3  # on its own decision: it has no live command
uint8 LANDING=4
uint8 FAILED=5

string mission_id                   # empty before its first command
string plan_id                      # the plan that it follows
string uav
float64 stamp_s                     # ROS time
uint8 state
geometry_msgs/Point position_m      # east, north and up
geometry_msgs/Vector3 velocity_mps  # east, north and up
float64 plan_time_s
string[] held_plan_ids              # of the routes that it holds
float64 expires_s                   # ROS time; of the newest command that it has
