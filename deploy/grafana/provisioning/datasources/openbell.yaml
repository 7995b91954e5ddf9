# Written by `make monitoring` from deploy/monitoring/. Do not edit.
apiVersion: 1
datasources:
- name: Openbell
  uid: openbell-prometheus
  type: prometheus
  access: proxy
  url: http://prometheus:9090
  isDefault: true
  jsonData:
    timeInterval: 5s
