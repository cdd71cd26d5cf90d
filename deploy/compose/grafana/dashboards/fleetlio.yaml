apiVersion: 1
providers:
  - name: fleetlio
    type: file
    options:
      path: /etc/grafana/dashboards
