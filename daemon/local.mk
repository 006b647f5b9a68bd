# Route computation alone, which the simulation links too.
noinst_LIBRARIES += librouting.a
librouting_a_SOURCES = \
	daemon/routing/paths.c daemon/routing/paths.h \
	daemon/routing/policy.c daemon/routing/policy.h \
	daemon/routing/rule.c daemon/routing/rule.h \
	daemon/routing/shortcuts.c daemon/routing/shortcuts.h \
	daemon/routing/trace.c daemon/routing/trace.h \
	daemon/routing/transition.c daemon/routing/transition.h \
	daemon/routing/weights.c daemon/routing/weights.h
ROUTING_LIBS = librouting.a $(ISIS_LIBS) $(PLAN_LIBS)

noinst_LIBRARIES += libdaemon.a
libdaemon_a_SOURCES = \
	daemon/addresses.c daemon/addresses.h \
	daemon/bfd/liveness.c daemon/bfd/liveness.h \
	daemon/bfd/sockets.c daemon/bfd/sockets.h \
	daemon/bfd/thread.c daemon/bfd/thread.h \
	daemon/checkup.c daemon/checkup.h \
	daemon/config.c daemon/config.h \
	daemon/config_table.c daemon/config_table.h \
	daemon/sections.c daemon/sections.h \
	daemon/ethernet.c daemon/ethernet.h \
	daemon/filter.c daemon/filter.h \
	daemon/interfaces.c daemon/interfaces.h \
	daemon/job.c daemon/job.h \
	daemon/kernel/foreign.c daemon/kernel/foreign.h \
	daemon/kernel/htb.c daemon/kernel/htb.h \
	daemon/kernel/leftovers.c daemon/kernel/leftovers.h \
	daemon/kernel/links.c daemon/kernel/links.h \
	daemon/kernel/lookup.c daemon/kernel/lookup.h \
	daemon/kernel/messages.c daemon/kernel/messages.h \
	daemon/kernel/monitor.c daemon/kernel/monitor.h \
	daemon/kernel/netlink.c daemon/kernel/netlink.h \
	daemon/kernel/nexthop_audit.c \
	daemon/kernel/nexthops.c daemon/kernel/nexthops.h \
	daemon/kernel/qdiscs.c daemon/kernel/qdiscs.h \
	daemon/kernel/route_table.c daemon/kernel/route_table.h \
	daemon/kernel/rules.c daemon/kernel/rules.h \
	daemon/kernel/service_tables.c daemon/kernel/service_tables.h \
	daemon/lanes.c daemon/lanes.h \
	daemon/metrics/http.c daemon/metrics/http.h \
	daemon/metrics/page.c daemon/metrics/page.h \
	daemon/privileges.c daemon/privileges.h \
	daemon/requests.c daemon/requests.h \
	daemon/router.c daemon/router.h \
	daemon/show/bfd.c \
	daemon/services/coverage.c daemon/services/coverage.h \
	daemon/services/installer.c daemon/services/installer.h \
	daemon/services/services.c daemon/services/services.h \
	daemon/services/shaping.c daemon/services/shaping.h \
	daemon/services/steering.c daemon/services/steering.h \
	daemon/show/health.c \
	daemon/show/protocol.c \
	daemon/show/routes.c \
	daemon/show/services.c \
	daemon/show/show.h \
	daemon/show/trace.c \
	daemon/substrates.c daemon/substrates.h \
	daemon/uplink.c daemon/uplink.h \
	daemon/worker.c daemon/worker.h
DAEMON_LIBS = libdaemon.a $(DOCTOR_LIBS) libbfd.a $(CHANNEL_LIBS) $(ROUTING_LIBS) $(CONFUSE_LIBS) $(NL_LIBS) $(URCU_LIBS) \
	$(CAP_LIBS)

$(libdaemon_a_OBJECTS) $(mcprd_OBJECTS): proto/mcpr.pb-c.h

bin_PROGRAMS += mcprd
mcprd_SOURCES = daemon/main.c
mcprd_LDADD = $(DAEMON_LIBS)
