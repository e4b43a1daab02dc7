"""Vector code, in which a lane is an event. Knows Lorentz structures, and no process."""
