# Prometheus alert rules. One job scrapes one cluster's silos.
groups:
  - name: overlay
    rules:
      - alert: OverlayKeysLost
        expr: max by (job, overlay_name) (overlay_store_lost_ranges) > 0
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.overlay_name }} has lost every copy of some keys"
          description: Reads and writes in those ranges fail. Run 'overlay accept-loss', and load the keys again.

      - alert: OverlayWaitingForData
        expr: max by (job) (overlay_store_waiting) > 0 or max by (job) (overlay_waiting_for) > 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: Keys or nodes are not served, because silos with their data folders are missing
          description: Start the silos that 'overlay status' names. If their disks are gone, see 'overlay recover'.

      # The survivors say so, also where the dead silo's target has left the service discovery.
      - alert: OverlaySiloDown
        expr: max by (job) (overlay_silos_down) > 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "{{ $value }} silos were declared dead, and are neither back nor replaced"
          description: Start the silos that 'overlay status' names, or add others.

      # This needs no survivor, so it also covers a whole cluster that is down.
      - alert: OverlaySiloSilent
        expr: up == 0 and on (job) count by (job) (last_over_time(overlay_silos[1d]))
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} does not answer"
          description: Start that silo again. If it was stopped for good, take it out of Prometheus' targets.

      - alert: OverlayMembershipUnreachable
        expr: overlay_membership_reachable == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} cannot reach the membership table, so no silo can join or be declared dead"
          description: Start Redis again, with its data or without.

      - alert: OverlayCopiesMissing
        expr: max by (job, overlay_name) (overlay_store_copies_missing) > 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.overlay_name }} lacks {{ $value }} copies of keys"
          description: A repair makes them again by itself, unless fewer silos run than there should be copies. Then add a silo.

      - alert: OverlaySiloLost
        expr: >
          max by (job) (increase(overlay_silo_deaths_total[10m])) > 0
          and (max by (job) (overlay_repairing) > 0 or max by (job) (overlay_store_copies_missing) > 0)
        labels: { severity: warning }
        annotations:
          summary: A silo was declared dead, and the repair is not over
          description: The survivors' logs name the silos that are left.

      - alert: OverlaySiloHalted
        expr: overlay_silo_halted > 0
        for: 30s
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} cannot trust the membership table, and serves nothing"
          description: Its log says why. Silos write a lost table back, unless another cluster has taken it.

      - alert: OverlayDiskFull
        expr: overlay_disk_full > 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "The disk of {{ $labels.instance }} is full, and writes that add data are refused"
          description: Make room on that disk, or delete keys.

      - alert: OverlayRepairStuck
        expr: max by (job, overlay_name) (overlay_repairing) > 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.overlay_name }} has been under repair for five minutes"
          description: A repair waits for every live silo. Look for a silent one in 'overlay cluster status'.

      # A contraction of a p-cycle has at least the cycle's gap, which is above 0.02. Other kinds promise no such floor.
      - alert: OverlayGapLow
        expr: min by (job, overlay_name) (overlay_gap) < 0.01 and max by (job, overlay_name) (overlay_dex_p)
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.overlay_name }} is no longer an expander: its gap is {{ $value }}"
          description: Run 'overlay check'.

      - alert: OverlayStoreErrors
        expr: >
          sum by (job, overlay_name) (rate(overlay_store_errors_total[5m]))
          / sum by (job, overlay_name) (rate(overlay_store_operations_total[5m])) > 0.05
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.overlay_name }} turns away {{ $value | humanizePercentage }} of the attempts to read or write"
          description: The error_type label of overlay_store_errors_total gives the cause.

      - alert: OverlayMemoryNearlyFull
        expr: overlay_store_memory_usage_bytes / overlay_store_memory_limit_bytes > 0.9
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} has used {{ $value | humanizePercentage }} of its budget for keys"
          description: Writes past it are refused. Raise MemoryBudgetMiB, or add a silo.
