noinst_LIBRARIES += libnetwork.a
libnetwork_a_SOURCES = \
	substrate/network/capture.c \
	substrate/network/defaults.c \
	substrate/network/demands.c substrate/network/demands.h \
	substrate/network/demands_json.c \
	substrate/network/demands_table.c \
	substrate/network/foreign.c substrate/network/foreign.h \
	substrate/network/frr_database.c \
	substrate/network/gml.c \
	substrate/network/graphml.c \
	substrate/network/igraph_session.c substrate/network/igraph_session.h \
	substrate/network/lsps.c substrate/network/lsps.h \
	substrate/network/network.c substrate/network/network.h \
	substrate/network/node_link.c \
	substrate/network/order.c \
	substrate/network/parallel.c \
	substrate/network/quantity.c substrate/network/quantity.h \
	substrate/network/read.c substrate/network/read.h \
	substrate/network/reader.c substrate/network/reader.h \
	substrate/network/repetita.c \
	substrate/network/rocketfuel.c \
	substrate/network/sheet.c \
	substrate/network/sndlib.c \
	substrate/network/twins.c \
	substrate/network/write.c substrate/network/write.h \
	substrate/network/xml.c substrate/network/xml.h
