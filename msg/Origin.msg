# Where (0, 0) is, in WGS 84.

float64 lat  # degrees north
float64 lon  # degrees east
float64[<=1] elevation_m  # how far up = 0 is over sea level, if known
