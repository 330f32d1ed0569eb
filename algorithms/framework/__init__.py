"""What every algorithm builds on: the base classes, parameters, inputs and outputs."""
