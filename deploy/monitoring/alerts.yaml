# Prometheus's rules, for replicas that it scrapes as the job `fleetlio`.
groups:
  - name: fleetlio
    rules:
      - alert: FleetlioDown
        expr: absent(up{job="fleetlio"} == 1)
        for: 1m
        labels: {severity: critical}
        annotations: {summary: No replica answers.}
      - alert: FleetlioReplicaDown
        expr: up{job="fleetlio"} == 0
        for: 2m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} does not answer."}
      - alert: FleetlioStoreDown
        expr: fleetlio_store_up == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} cannot reach the store, so no track can start or resume."}
      - alert: FleetlioInputNotDurable
        expr: fleetlio_unacknowledged_tracks > 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "The store takes no checkpoints from {{ $labels.instance }}, and clients' buffers fill."}
      - alert: FleetlioDroppingClouds
        expr: rate(fleetlio_dropped_clouds_total[5m]) > 0.01 * rate(fleetlio_clouds_total[5m])
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "Over 1% of the clouds for {{ $labels.instance }} are dropped: overload, or thin links."}
      - alert: FleetlioNearlyFull
        expr: fleetlio_tracks / fleetlio_max_tracks > 0.9
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} will soon refuse tracks."}
      - alert: FleetlioRobotLost
        expr: fleetlio_lost_tracks > 0
        for: 1m
        labels: {severity: warning}
        annotations: {summary: "A robot on {{ $labels.instance }} does not know where it is."}
      - alert: FleetlioTokenFileBroken
        expr: fleetlio_token_file_broken == 1
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "Revocations do not take effect on {{ $labels.instance }}."}
