# One UAV's part of the mission. Holding it moves nothing: a FleetCommand does.

string mission_id
Trajectory trajectory  # names the plan and the UAV
