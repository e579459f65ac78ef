# One sensor sending to its collector, perhaps over many slots.

string sensor
string uav
float64 start_s  # from the plan's start
float64 end_s
