"""Which nodes make up each launch, and two ways to start them."""
