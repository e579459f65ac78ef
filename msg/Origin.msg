# Where (0, 0) is, in WGS 84.

float64 lat  # degrees north
float64 lon  # degrees east
