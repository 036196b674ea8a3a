"""Any network as SimPy processes. This is the specification that the compiled engine meets."""
