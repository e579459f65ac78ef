# The ground: bilinear between the points of a grid, and continued outwards from its edges.

geometry_msgs/Point corner  # m, east and north of the south-west point; z is not read
float64 cell_m
uint32 columns              # points from west to east
float64[] heights_m         # the ground's up, row by row from the south
