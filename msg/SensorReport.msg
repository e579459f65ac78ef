# One sensor's totals since the mission began.

string mission_id
string plan_id             # of the latest command
string sensor
float64 stamp_s            # ROS time
float64 delivered_bits     # acknowledged by UAVs
float64 airtime_s
float64[] booked_starts_s  # start_s, exactly, of each command that it holds and has not finished
