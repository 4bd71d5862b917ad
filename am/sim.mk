# The simulator.
loratnc_sim_SOURCES += src/sim/main.c
