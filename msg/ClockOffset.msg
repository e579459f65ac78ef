# How far one UAV's own clock is ahead of the scheduler's, as the scheduler has measured it.

string uav
float64 offset_s
