# The AGWPE port, and connected-mode AX.25.
