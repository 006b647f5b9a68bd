labdir = $(pkgdatadir)/mcpr_lab
dist_lab_DATA = \
	lab/mcpr_lab/__init__.py \
	lab/mcpr_lab/cli.py \
	lab/mcpr_lab/commands.py \
	lab/mcpr_lab/datagrams.py \
	lab/mcpr_lab/delay.py \
	lab/mcpr_lab/delay_line.py \
	lab/mcpr_lab/demo.py \
	lab/mcpr_lab/errors.py \
	lab/mcpr_lab/expectations.py \
	lab/mcpr_lab/expected.py \
	lab/mcpr_lab/faults.py \
	lab/mcpr_lab/files.py \
	lab/mcpr_lab/frr.py \
	lab/mcpr_lab/guarantees.py \
	lab/mcpr_lab/keeper.py \
	lab/mcpr_lab/kernel.py \
	lab/mcpr_lab/lab.py \
	lab/mcpr_lab/link.py \
	lab/mcpr_lab/linux.py \
	lab/mcpr_lab/plan.py \
	lab/mcpr_lab/probes.py \
	lab/mcpr_lab/registry.py \
	lab/mcpr_lab/relay.py \
	lab/mcpr_lab/report.py \
	lab/mcpr_lab/router.py \
	lab/mcpr_lab/runner.py \
	lab/mcpr_lab/sandbox.py \
	lab/mcpr_lab/scenario.py \
	lab/mcpr_lab/services.py \
	lab/mcpr_lab/settings.py \
	lab/mcpr_lab/speaker.py \
	lab/mcpr_lab/text.py \
	lab/mcpr_lab/timeline.py \
	lab/mcpr_lab/toml_table.py \
	lab/mcpr_lab/topology.py \
	lab/mcpr_lab/traffic.py \
	lab/mcpr_lab/verify.py \
	lab/mcpr_lab/waiting.py \
	lab/mcpr_lab/wiring.py

# Two launchers: mcpr-lab runs the sources in place, and lab/mcpr-lab is the one to install.
make_launcher = $(MKDIR_P) $(@D) && sed -e 's|@PYTHON[@]|$(PYTHON)|' \
	-e 's|@VERSION[@]|$(PACKAGE_VERSION)|' -e "s|@LIBRARY[@]|$$library|" \
	$(srcdir)/lab/mcpr-lab.in >$@.new && chmod +x $@.new && mv $@.new $@

mcpr-lab: lab/mcpr-lab.in Makefile
	$(AM_V_GEN)library='$(srcdir)/lab' && $(make_launcher)

lab/mcpr-lab: lab/mcpr-lab.in Makefile
	$(AM_V_GEN)library=$$(realpath -ms --relative-to='$(bindir)' '$(pkgdatadir)') && \
	$(make_launcher)

noinst_SCRIPTS = mcpr-lab
bin_SCRIPTS += lab/mcpr-lab
CLEANFILES += mcpr-lab lab/mcpr-lab
EXTRA_DIST += lab/mcpr-lab.in
EXTRA_DIST += \
	examples/lab/four-paths.json examples/lab/four-paths.plan.json examples/lab/mixed.json \
	examples/lab/generator-loss.toml examples/lab/link-faults.toml examples/lab/mixed.toml \
	examples/lab/partition.toml examples/lab/restart.toml
EXTRA_DIST += bench/live_traffic.py
