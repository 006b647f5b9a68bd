# Tests of the router's pure core. Other folders list their tests themselves.
check_LIBRARIES = librig.a
librig_a_SOURCES = tests/isis/rig.c tests/isis/rig.h tests/isis/expect.h

check_PROGRAMS += \
	tests/base/test_containers \
	tests/base/test_io \
	tests/isis/test_adjacency \
	tests/isis/test_database \
	tests/isis/test_drain \
	tests/isis/test_own_lsp \
	tests/isis/test_pdu \
	tests/isis/test_routes \
	tests/kernel/test_netlink \
	tests/lsdb/test_snapshot \
	tests/routing/test_policy \
	tests/spf/test_backoff \
	tests/spf/test_dijkstra
tests_base_test_containers_LDADD = $(BASE_LIBS) $(CMOCKA_LIBS)
tests_base_test_io_LDADD = $(BASE_LIBS) $(CMOCKA_LIBS)
tests_isis_test_adjacency_LDADD = librig.a $(ROUTING_LIBS) $(CMOCKA_LIBS)
tests_isis_test_database_LDADD = librig.a $(ROUTING_LIBS) $(CMOCKA_LIBS)
tests_isis_test_drain_LDADD = librig.a $(ROUTING_LIBS) $(CMOCKA_LIBS)
tests_isis_test_own_lsp_LDADD = librig.a $(ROUTING_LIBS) $(CMOCKA_LIBS)
tests_isis_test_pdu_LDADD = librig.a $(ROUTING_LIBS) $(CMOCKA_LIBS)
tests_isis_test_routes_LDADD = librig.a $(ROUTING_LIBS) $(CMOCKA_LIBS)
tests_kernel_test_netlink_LDADD = $(DAEMON_LIBS) $(CMOCKA_LIBS)
tests_lsdb_test_snapshot_LDADD = liblsdb.a libspf.a $(BASE_LIBS) $(CMOCKA_LIBS)
tests_routing_test_policy_LDADD = $(ROUTING_LIBS) $(CMOCKA_LIBS)
tests_spf_test_backoff_LDADD = libspf.a $(CMOCKA_LIBS)
tests_spf_test_dijkstra_LDADD = libspf.a $(BASE_LIBS) $(CMOCKA_LIBS)

# For tests/isis/test_captures.py.
noinst_PROGRAMS = tests/isis/decode
tests_isis_decode_LDADD = $(ISIS_LIBS) $(BASE_LIBS)

include tests/fuzz/local.mk

check_PROGRAMS += tests/simulation/simulate
tests_simulation_simulate_SOURCES = \
	tests/simulation/checks.c \
	tests/simulation/kernel.c \
	tests/simulation/main.c \
	tests/simulation/network.c \
	tests/simulation/packets.c \
	tests/simulation/routing.c \
	tests/simulation/story.c \
	tests/simulation/world.c tests/simulation/world.h
tests_simulation_simulate_LDADD = $(ROUTING_LIBS)
include tests/services/local.mk
