apiVersion: 1
providers:
  - name: heatwarden
    type: file
    options: { path: /etc/grafana/provisioning/dashboards }
