# Plans need only base and Jansson, because routers and hosts link them.
noinst_LIBRARIES += libplan.a
libplan_a_SOURCES = \
	substrate/plan.c substrate/plan.h \
	substrate/plan_file.c substrate/plan_file.h \
	substrate/service_match.c substrate/service_match.h
PLAN_LIBS = libplan.a $(BASE_LIBS)

include substrate/network/local.mk
NETWORK_LIBS = libnetwork.a $(BASE_LIBS) $(IGRAPH_LIBS) $(XML_LIBS) $(PCAP_LIBS) $(UNISTRING_LIBS)

include substrate/generate/local.mk
include substrate/evaluate/local.mk
include substrate/optimise/local.mk
GENERATE_LIBS = libgenerate.a libspf.a libplan.a $(NETWORK_LIBS)

include substrate/speedup/local.mk

check_PROGRAMS += tests/substrate/test_plan tests/substrate/test_read tests/substrate/test_generate
tests_substrate_test_plan_LDADD = $(PLAN_LIBS) $(CMOCKA_LIBS)
tests_substrate_test_read_LDADD = $(NETWORK_LIBS) $(CMOCKA_LIBS)
tests_substrate_test_generate_LDADD = libspeedup.a $(GENERATE_LIBS) $(CMOCKA_LIBS)
include substrate/paths/local.mk
include substrate/placement/local.mk
