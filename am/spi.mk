# Radios on the SPI bus.
