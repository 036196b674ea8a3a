"""The ways to write a model, each adapted to the `Simulator` protocol."""
