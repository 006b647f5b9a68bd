# Alerts for routers that run mcprd with `metrics = "ADDRESS:PORT"`, scraped as the job "mcprd".
# Name this file under rule_files in prometheus.yml.
groups:
  - name: mcprd
    rules:
      - alert: McprdDown
        expr: up{job="mcprd"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "mcprd on {{ $labels.instance }} does not answer"

      - alert: McprdNoNeighbor
        expr: mcprd_adjacencies == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.interface }} has no adjacency; see mcpr show interfaces"

      - alert: McprdAdjacenciesFlap
        expr: increase(mcprd_adjacency_changes_total[10m]) > 10 and mcprd_uptime_seconds > 600
        labels: {severity: warning}
        annotations:
          summary: "Adjacencies keep changing; the log has each reason"

      - alert: McprdBfdDown
        expr: mcprd_bfd_session_up == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "BFD does not protect {{ $labels.interface }}; see mcpr show bfd"

      - alert: McprdDiscardsPdus
        expr: increase(mcprd_isis_errors_total[5m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "IS-IS PDUs are lost to {{ $labels.cause }}; see mcpr show interfaces"

      - alert: McprdDatabaseNearlyFull
        expr: mcprd_lsdb_lsps > 0.8 * mcprd_lsdb_max_lsps
        labels: {severity: warning}
        annotations:
          summary: "The database nears max-lsps, where the router stops carrying transit traffic"

      - alert: McprdOverloaded
        expr: mcprd_overload == 1
        for: 2h
        labels: {severity: info}
        annotations:
          summary: "The router still carries no transit traffic; see mcpr drain off"

      - alert: McprdConvergesSlowly
        expr: histogram_quantile(0.9, rate(mcprd_convergence_seconds_bucket[15m])) > 1
        labels: {severity: warning}
        annotations:
          summary: "Worker {{ $labels.worker }} takes over a second to install changes"

      - alert: McprdKernelRefuses
        expr: increase(mcprd_kernel_errors_total[5m]) > 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "The kernel keeps refusing routes or rules; see mcpr show status"

      - alert: McprdRoutesTamperedWith
        expr: increase(mcprd_kernel_tamperings_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "Another program deletes our routes or rules; run mcpr doctor"

      - alert: McprdSubstrateStuck
        expr: mcprd_substrate_state{state=~"installing|moving"} == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Substrate {{ $labels.substrate }} is still {{ $labels.state }}"

      - alert: McprdPlansDiffer
        expr: count(count by (digest) (mcprd_plan_info)) > 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Routers run different plans, and do not carry each other's substrates"

      - alert: McprdGeneratorLost
        expr: mcprd_generator_connected == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The router runs its last plan, and gets no new one"

      - alert: McprdReloadRefused
        expr: increase(mcprd_reloads_refused_total[1h]) > 0
        labels: {severity: warning}
        annotations:
          summary: "The configuration on disk was refused; see mcprd -n"

      - alert: McprdCannotStore
        expr: increase(mcprd_state_errors_total[1h]) > 0
        labels: {severity: warning}
        annotations:
          summary: "The plan may not survive a restart; check the state folder"

  # For mcpr-gen's /metrics.
  - name: mcpr-gen
    rules:
      - alert: McprLinkDown
        expr: mcpr_gen_link_up == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.source }} > {{ $labels.target }} is down; see mcpr network forget if it is gone for good"

      - alert: McprNotOneActiveGenerator
        expr: sum(mcpr_gen_active) != 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} generators are active; see mcpr-gen --status"

      - alert: McprServicesSuffer
        expr: mcpr_gen_services{state=~"out-of-limits|on-drained-link"} > 0 and on (instance) mcpr_gen_active == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} services are {{ $labels.state }}; see mcpr service list"

      - alert: McprPlanAwaitsApproval
        expr: mcpr_gen_plan_awaits_approval == 1
        for: 1h
        labels: {severity: info}
        annotations:
          summary: "A new plan waits; see mcpr plan pending"
