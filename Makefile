# Each target sets up all that it needs, through tools/ros. ARGS passes options on.
ROS := tools/ros

.PHONY: demo test test-gazebo bench reproduce clean

demo:
	@$(ROS) demo $(ARGS)

test:
	$(ROS) ruff check .
	$(ROS) ruff format --check .
	$(ROS) mypy
	$(ROS) pytest --ignore=test/gazebo $(ARGS)

test-gazebo:
	tools/test-gazebo $(ARGS)

bench:
	@$(ROS) python benchmarks/run.py $(ARGS)

reproduce:
	@$(ROS) python benchmarks/reproduce.py $(ARGS)

clean:
	rm -rf .ws
