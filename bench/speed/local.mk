EXTRA_PROGRAMS += bench/speed/flood bench/speed/spf bench/speed/watch
bench_speed_spf_SOURCES = bench/speed/boost.cpp bench/speed/boost.h bench/speed/spf.c
bench_speed_spf_CXXFLAGS = -DNDEBUG -DBOOST_ALLOW_DEPRECATED_HEADERS
bench_speed_spf_LDADD = libspf.a $(NETWORK_LIBS)
bench_speed_watch_LDADD = $(BASE_LIBS)

EXTRA_DIST += \
	bench/run \
	bench/speed/__init__.py \
	bench/speed/__main__.py \
	bench/speed/contenders.py \
	bench/speed/convergence.py \
	bench/speed/exchange.py \
	bench/speed/figures.py \
	bench/speed/flood.py \
	bench/speed/forwarding.py \
	bench/speed/integrity.py \
	bench/speed/large_database.py \
	bench/speed/mptcp.py \
	bench/speed/reroute.py \
	bench/speed/search.py \
	bench/speed/sharing.py \
	bench/speed/soak.py \
	bench/speed/watcher.py \
	bench/speed/world.py
