noinst_LIBRARIES += liblsdb.a
liblsdb_a_SOURCES = \
	lsdb/changes.c lsdb/changes.h \
	lsdb/links.c lsdb/links.h \
	lsdb/lsdb.c lsdb/lsdb.h \
	lsdb/lsp.c lsdb/lsp.h \
	lsdb/prefixes.c lsdb/prefixes.h \
	lsdb/publish.c lsdb/publish.h \
	lsdb/snapshot.c lsdb/snapshot.h
