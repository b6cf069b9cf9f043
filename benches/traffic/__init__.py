"""Days of the worker's routes in Eclipse SUMO. The worker is a black box, and the truth is kept from SUMO alone."""
