# What a modem delivers at one SINR.

float64 sinr_db
float64 rate_bps
