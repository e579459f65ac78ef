# The part of its route that one UAV may fly: its route's time is the clock's less delay_s, kept from from_s to until_s.
# It lets a UAV leave late from its pad while the others fly on.

string uav
string plan_id
float64 delay_s
float64 from_s   # route time
float64 until_s  # route time; equal to from_s while the UAV is only to get ready for take-off
