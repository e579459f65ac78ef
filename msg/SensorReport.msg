# One sensor's totals since the mission began.

string mission_id
string plan_id             # of the latest command
string sensor
float64 stamp_s            # ROS time
float64 delivered_bits     # acknowledged by UAVs
float64 airtime_s
float64[] booked_starts_s  # start_s, exactly, of each command that it holds and has not finished
string uav                 # the UAV that reports for the sensor, whose share alone the totals then are; else empty
bool is_sized              # whether remaining_bits is known
float64 remaining_bits     # still to be fetched, by any UAV; it may rise
float64 unanswered_s       # slot time spent calling the sensor since it last answered; not part of airtime_s
string fault               # why this UAV has stopped on the sensor for good; else empty
