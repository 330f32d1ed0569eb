"""Travel between layers, for `allocus:travelcosts` and every algorithm that travels."""
