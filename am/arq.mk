# The arq link.
