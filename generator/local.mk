noinst_LIBRARIES += libgenerator.a
libgenerator_a_SOURCES = \
	generator/demands/contributions.c generator/demands/contributions.h \
	generator/demands/drift.c generator/demands/drift.h \
	generator/demands/estimate.c generator/demands/estimate.h \
	generator/demands/matrix.c generator/demands/matrix.h \
	generator/demands/meter.c generator/demands/meter.h \
	generator/demands/watch.c generator/demands/watch.h \
	generator/events.c generator/events.h \
	generator/generator.c generator/generator.h \
	generator/http/access.c generator/http/access.h \
	generator/inputs.c generator/inputs.h \
	generator/options.c generator/options.h \
	generator/planning/diff.c generator/planning/diff.h \
	generator/planning/issue.c generator/planning/issue.h \
	generator/planning/planning.c \
	generator/requests.c generator/requests.h \
	generator/revision.h \
	generator/services/describe.c \
	generator/services/handover.c generator/services/handover.h \
	generator/services/internal.h \
	generator/services/ledger.c generator/services/ledger.h \
	generator/services/merge.c \
	generator/services/reoptimise.c \
	generator/services/request.c generator/services/request.h \
	generator/services/search.c generator/services/search.h \
	generator/services/services.c generator/services/services.h \
	generator/services/storage.c \
	generator/services/supply.c \
	generator/services/terms.c generator/services/terms.h \
	generator/sessions/local_users.c generator/sessions/local_users.h \
	generator/sessions/redundancy.c generator/sessions/redundancy.h \
	generator/sessions/server.c generator/sessions/server.h \
	generator/status.c \
	generator/store.c generator/store.h \
	generator/topology/dampened.c generator/topology/dampened.h \
	generator/topology/dampened_network.c \
	generator/topology/failures.c generator/topology/failures.h \
	generator/topology/live.c generator/topology/live.h \
	generator/worker.c generator/worker.h
GENERATOR_LIBS = libgenerator.a liblsdb.a $(CHANNEL_LIBS) $(PATH_NETWORK_LIBS) \
	$(GENERATE_LIBS) $(CONFUSE_LIBS)

include generator/http/local.mk

bin_PROGRAMS += mcpr-gen
mcpr_gen_SOURCES = generator/main.c
mcpr_gen_LDADD = $(HTTP_LIBS) $(GENERATOR_LIBS)

$(libgenerator_a_OBJECTS) $(mcpr_gen_OBJECTS): proto/mcpr.pb-c.h

check_PROGRAMS += tests/generator/test_dampened
tests_generator_test_dampened_LDADD = $(GENERATOR_LIBS) $(CMOCKA_LIBS)
check_PROGRAMS += tests/generator/test_traffic
tests_generator_test_traffic_LDADD = $(GENERATOR_LIBS) $(CMOCKA_LIBS)
