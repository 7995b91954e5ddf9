{{/*
The five services. `key` is the service's name in the values. `numbered` ones take their number
from the pod's name. `calls` are the links that each one dials.
*/}}
{{- define "openbell.services" -}}
gateway:
  key: gateway
  replicas: {{ .Values.gateways }}
  numbered: true
  logins: true
  clientPorts:
    - {name: orders, port: 9000}
    - {name: ouch, port: 9001}
    - {name: fix, port: 9002}
    - {name: ouch5, port: 9008}
  metrics: 9101
  calls: [risk, matching]
risk:
  key: risk
  replicas: {{ .Values.gateways }}
  numbered: true
  redis: true
  link: 9011
  metrics: 9102
  calls: [matching]
matching:
  key: matching
  replicas: {{ .Values.shards }}
  numbered: true
  link: 9012
  metrics: 9103
  calls: []
halt-monitor:
  key: haltMonitor
  replicas: 1
  redis: true
  metrics: 9104
  calls: [matching]
market-data:
  key: marketData
  replicas: 1
  logins: true
  redis: true
  clientPorts:
    - {name: itch, port: 9003}
    - {name: feed, port: 9004}
    - {name: itch-flash, port: 9005}
    - {name: itch-snapshot, port: 9006}
    - {name: mold, port: 9007, protocol: UDP}
  metrics: 9105
  calls: [matching]
{{- end }}
