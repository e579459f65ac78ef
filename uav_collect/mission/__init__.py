"""Running a plan: scheduler, path following and simulation. Time comes in as an argument."""
