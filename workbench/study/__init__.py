"""The sequential loop: ask the design, simulate, fit, validate, stop or go on."""
