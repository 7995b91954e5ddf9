# Written by `make monitoring` from deploy/monitoring/. Do not edit.
apiVersion: 1
providers:
- name: Openbell
  folder: Openbell
  type: file
  options:
    path: /var/lib/grafana/dashboards
