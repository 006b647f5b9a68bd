noinst_LIBRARIES += libpathnetwork.a
libpathnetwork_a_SOURCES = \
	substrate/paths/answer.c \
	substrate/paths/path_json.c substrate/paths/path_json.h \
	substrate/paths/path_network.c substrate/paths/path_network.h \
	substrate/paths/request.c substrate/paths/request.h
PATH_NETWORK_LIBS = libpathnetwork.a libpath.a libspf.a $(NETWORK_LIBS)
