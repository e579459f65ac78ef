# The mission that the scheduler has started.

string mission_id  # new at each start
string plan_id     # the plan that it began with
Scenario scenario  # the whole job, which a replan does not change
