# Propulsion power of a rotary-wing UAV.

float64 blade_power_w 79.86
float64 induced_power_w 88.63
float64 tip_speed_mps 120.0
float64 induced_velocity_mps 4.03
float64 fuselage_drag_ratio 0.6   # no unit
float64 air_density_kgpm3 1.225
float64 rotor_solidity 0.05       # no unit
float64 rotor_area_m2 0.503
float64 climb_j_per_m 20.0        # a descent gives nothing back
