"""The compiled event loops, one mechanism a file.

They see a network only as arrays, so each is compiled once. `plain` runs open networks that are
first come first served, and `general` runs any. Both do just what the SimPy interpreter does.

A loop neither allocates nor draws: when a block of draws or some other array runs out, it returns,
and `compiled.py` mends that and calls again. Those returns are also what lets Ctrl-C through.
`random` makes the blocks of draws.
"""
