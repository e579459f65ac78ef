# How far into a plan the fleet is. UAVs slow, stop and go on together by sharing this clock.

string plan_id
float64 start_s      # ROS time from which it applies
float64 plan_time_s  # at start_s
float64 rate         # at start_s, in plan seconds per second, 0 to 1
float64 target_rate  # what the rate ramps to
float64 ramp_s       # how long a change of rate from 1 to 0 takes
