noinst_LIBRARIES += libisis.a
libisis_a_SOURCES = \
	proto/isis/adjacency.c \
	proto/isis/auth.c proto/isis/auth.h \
	proto/isis/checksum.c proto/isis/checksum.h \
	proto/isis/compose.c proto/isis/compose.h \
	proto/isis/drain.c \
	proto/isis/flood.c \
	proto/isis/fragments.c proto/isis/fragments.h \
	proto/isis/hello.c \
	proto/isis/internal.h \
	proto/isis/isis.c proto/isis/isis.h \
	proto/isis/lan.c \
	proto/isis/metrics.c proto/isis/metrics.h \
	proto/isis/needs.c \
	proto/isis/own_lsp.c \
	proto/isis/pdu.c proto/isis/pdu.h \
	proto/isis/restart.c \
	proto/isis/snp.c \
	proto/isis/tlv.c proto/isis/tlv.h \
	proto/isis/update.c \
	proto/wire.h

# To be followed by $(BASE_LIBS).
ISIS_LIBS = libisis.a liblsdb.a libspf.a $(OPENSSL_LIBS)
