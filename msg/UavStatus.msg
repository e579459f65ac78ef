# One UAV, as the scheduler sees it.

string id
uint8 state       # as last reported: one of UavReport's constants
bool dropped_out
float64 silent_s  # since its last report
float64 tracking_error_m
