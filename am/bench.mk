# The benchmark. `make bench BENCH="idle aloha"` runs some sections; BENCH=--help lists them.
# Not the folder itself: make would take its name for the target below.
EXTRA_DIST += $(srcdir)/bench/*.py

.PHONY: bench
bench: all
	LORATNC_BUILD='$(abs_builddir)' PYTHONPATH='$(abs_srcdir):$(abs_srcdir)/tests/scenarios' \
		$${PYTHON:-/usr/bin/python3} -B -m bench $(BENCH)
