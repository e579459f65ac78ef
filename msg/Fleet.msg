# What all UAVs share. A [<=1] field is optional: empty means no limit.

float64 altitude_m
float64 max_speed_mps
float64 min_separation_m
float64[<=1] max_accel_mps2
float64 tracking_margin_m   # how far a UAV may stray from its plan and still be safe
float64[<=1] battery_j
float64 battery_reserve     # the share of each battery that a plan leaves unused, 0 to 1
PowerModel power
