# The ip port.
