noinst_LIBRARIES += libplacement.a
libplacement_a_SOURCES = \
	substrate/placement/embed.c \
	substrate/placement/embed_answer.c \
	substrate/placement/embed_columns.c \
	substrate/placement/embed_exact.c \
	substrate/placement/embed_greedy.c \
	substrate/placement/embed_screen.c \
	substrate/placement/embedding.c substrate/placement/embedding.h \
	substrate/placement/engineer.c \
	substrate/placement/fields.c substrate/placement/fields.h \
	substrate/placement/flows.c substrate/placement/flows.h \
	substrate/placement/greedy.c \
	substrate/placement/job.c substrate/placement/job.h \
	substrate/placement/limits.c substrate/placement/limits.h \
	substrate/placement/lp.c substrate/placement/lp.h \
	substrate/placement/master.c substrate/placement/master.h \
	substrate/placement/max_min.c \
	substrate/placement/pricing.c substrate/placement/pricing.h \
	substrate/placement/program.c substrate/placement/program.h \
	substrate/placement/virtual.c substrate/placement/virtual.h \
	substrate/placement/placement.h
PLACEMENT_LIBS = libplacement.a $(PATH_NETWORK_LIBS) $(GLPK_LIBS)

check_PROGRAMS += tests/substrate/test_placement
tests_substrate_test_placement_LDADD = $(PLACEMENT_LIBS) $(CMOCKA_LIBS)
