EXTRA_DIST += bench/mcpr_paper.py
EXTRA_DIST += bench/planning.py bench/spreading.py

EXTRA_PROGRAMS += bench/estimate
bench_estimate_LDADD = $(GENERATOR_LIBS)
include bench/speed/local.mk
EXTRA_DIST += bench/bfd.py
EXTRA_DIST += bench/placement_paper.py
include bench/paths/local.mk
EXTRA_DIST += bench/services.py
