# From a snapshot to the kernel interface, which the simulation links too.
noinst_LIBRARIES += librouting.a
librouting_a_SOURCES = \
	daemon/fib/fib.c daemon/fib/fib.h \
	daemon/fib/leftovers.c daemon/fib/leftovers.h \
	daemon/fib/rules.c daemon/fib/rules.h \
	daemon/filter.c daemon/filter.h \
	daemon/instances.c daemon/instances.h \
	daemon/job.c daemon/job.h \
	daemon/kernel/faults.c daemon/kernel/faults.h \
	daemon/kernel/kernel.h \
	daemon/rib/foreign.c daemon/rib/foreign.h \
	daemon/rib/nexthops.c daemon/rib/nexthops.h \
	daemon/rib/ordering.c daemon/rib/ordering.h \
	daemon/rib/overrides.c daemon/rib/overrides.h \
	daemon/rib/policy.c daemon/rib/policy.h \
	daemon/rib/preference.c daemon/rib/preference.h \
	daemon/rib/redistribution.c daemon/rib/redistribution.h \
	daemon/rib/rib.c daemon/rib/rib.h \
	daemon/rib/shortcuts.c daemon/rib/shortcuts.h \
	daemon/rib/trace.c daemon/rib/trace.h \
	daemon/route.h \
	daemon/rule.c daemon/rule.h \
	daemon/spf/alternates.c daemon/spf/alternates.h \
	daemon/spf/paths.c daemon/spf/paths.h \
	daemon/spf/weights.c daemon/spf/weights.h \
	daemon/substrates.c daemon/substrates.h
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
	daemon/disk.c daemon/disk.h \
	daemon/sections.c daemon/sections.h \
	daemon/ethernet.c daemon/ethernet.h \
	daemon/generator_client.c daemon/generator_client.h \
	daemon/imports.c daemon/imports.h \
	daemon/interfaces.c daemon/interfaces.h \
	daemon/kernel/arp.c daemon/kernel/arp.h \
	daemon/kernel/htb.c daemon/kernel/htb.h \
	daemon/kernel/links.c daemon/kernel/links.h \
	daemon/kernel/linux.c daemon/kernel/linux.h \
	daemon/kernel/listeners.c daemon/kernel/listeners.h \
	daemon/kernel/lookup.c daemon/kernel/lookup.h \
	daemon/kernel/monitor.c daemon/kernel/monitor.h \
	daemon/kernel/netlink.c daemon/kernel/netlink.h \
	daemon/kernel/objects.c daemon/kernel/objects.h \
	daemon/kernel/qdiscs.c daemon/kernel/qdiscs.h \
	daemon/kernel/routes.c daemon/kernel/routes.h \
	daemon/kernel/rules.c daemon/kernel/rules.h \
	daemon/kernel/suspects.h \
	daemon/metrics/http.c daemon/metrics/http.h \
	daemon/metrics/page.c daemon/metrics/page.h \
	daemon/privileges.c daemon/privileges.h \
	daemon/reload.c daemon/reload.h \
	daemon/requests.c daemon/requests.h \
	daemon/route_events.c daemon/route_events.h \
	daemon/route_monitor.c daemon/route_monitor.h \
	daemon/router.c daemon/router.h \
	daemon/services/coverage.c daemon/services/coverage.h \
	daemon/services/gates.c daemon/services/gates.h \
	daemon/services/installer.c daemon/services/installer.h \
	daemon/services/service_tables.c daemon/services/service_tables.h \
	daemon/services/services.c daemon/services/services.h \
	daemon/services/shaping.c daemon/services/shaping.h \
	daemon/services/steering.c daemon/services/steering.h \
	daemon/show/bfd.c \
	daemon/show/health.c \
	daemon/show/protocol.c \
	daemon/show/routes.c \
	daemon/show/services.c \
	daemon/show/show.h \
	daemon/show/trace.c \
	daemon/state.c daemon/state.h \
	daemon/worker.c daemon/worker.h
DAEMON_LIBS = libdaemon.a $(DOCTOR_LIBS) libbfd.a $(CHANNEL_LIBS) $(ROUTING_LIBS) $(CONFUSE_LIBS) $(NL_LIBS) $(URCU_LIBS) \
	$(CAP_LIBS)

$(libdaemon_a_OBJECTS) $(mcprd_OBJECTS): proto/mcpr.pb-c.h

bin_PROGRAMS += mcprd
mcprd_SOURCES = daemon/main.c
mcprd_LDADD = $(DAEMON_LIBS)
