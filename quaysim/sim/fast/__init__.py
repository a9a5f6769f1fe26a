"""This is the containers' loop again, compiled. Read `quaysim.sim.model.equipment` first.

It takes the same random numbers and follows the same rule for simultaneous events, so it gives the
same moves to the tick. The tests hold it to that.
"""
