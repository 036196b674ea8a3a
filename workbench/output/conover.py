from workbench.output.squared_ranks import conover as conover
