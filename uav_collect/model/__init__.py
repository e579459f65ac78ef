"""What a mission is: scenario, plan, physics and the rules of a valid plan."""
