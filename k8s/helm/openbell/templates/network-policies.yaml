{{- /* Each pod of this release may use DNS and its own links. Other pods are left alone. */ -}}
{{- if .Values.networkPolicies }}
{{- $services := include "openbell.services" . | fromYaml }}
{{- $bundled := eq .Values.monitoring.mode "bundled" }}

{{- /* Every allowed connection: the pod that opens it, the pod that it goes to, and the port. */ -}}
{{- $links := list (list "gateway" "market-data" 9004) }}
{{- $pods := keys $services }}
{{- range $name, $service := $services }}
  {{- range .calls }}{{ $links = append $links (list $name . (get $services .).link) }}{{ end }}
  {{- if and .redis (not $.Values.redis.url) }}{{ $links = append $links (list $name "redis" 6379) }}{{ end }}
  {{- if $bundled }}{{ $links = append $links (list "prometheus" $name .metrics) }}{{ end }}
{{- end }}
{{- if not .Values.redis.url }}{{ $pods = append $pods "redis" }}{{ end }}
{{- if .Values.console.enabled }}
  {{- $pods = append $pods "console" }}
  {{- $links = concat $links (list (list "console" "gateway" 9000) (list "console" "market-data" 9004)) }}
{{- end }}
{{- if $bundled }}
  {{- $pods = concat $pods (list "prometheus" "alertmanager") }}
  {{- $links = concat $links (list (list "prometheus" "load" 9106) (list "prometheus" "alertmanager" 9093)) }}
  {{- if .Values.monitoring.grafana.enabled }}
    {{- $pods = append $pods "grafana" }}
    {{- $links = append $links (list "grafana" "prometheus" 9090) }}
  {{- end }}
{{- end }}
{{- if .Values.load.enabled }}{{ $pods = append $pods "load" }}{{ end }}

{{- range $pod := sortAlpha $pods }}
{{- $service := get $services $pod | default dict }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "openbell.metadata" (list $ $pod) | nindent 2 }}
spec:
  podSelector: {matchLabels: {{ include "openbell.selector" (list $ $pod) }}}
  policyTypes: [Ingress, Egress]
  ingress:
    {{- range $links }}
    {{- if eq (index . 1) $pod }}
    - from: [{podSelector: {matchLabels: {{ include "openbell.selector" (list $ (first .)) }}}}]
      ports: [{port: {{ last . }}}]
    {{- end }}
    {{- end }}
    {{- range $service.clientPorts }}
    - ports: [{{ omit . "name" | toJson }}]
    {{- end }}
    {{- if eq $pod "console" }}
    - ports: [{port: 8080}]
    {{- end }}
    {{- if and (eq $.Values.monitoring.mode "operator") (or $service (eq $pod "load")) }}
    - from: [{namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: {{ $.Values.monitoring.operator.namespace | quote }}}}}]
      ports: [{port: {{ $service.metrics | default 9106 }}}]
    {{- end }}
  egress:
    - to: [{namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: kube-system}}}]
      ports: [{port: 53, protocol: UDP}, {port: 53, protocol: TCP}]
    {{- range $links }}
    {{- if eq (first .) $pod }}
    - to: [{podSelector: {matchLabels: {{ include "openbell.selector" (list $ (index . 1)) }}}}]
      ports: [{port: {{ last . }}}]
    {{- end }}
    {{- end }}
    {{- if eq $pod "load" }}
    {{- range $name, $called := $services }}
    {{- range .clientPorts }}
    - to: [{podSelector: {matchLabels: {{ include "openbell.selector" (list $ $name) }}}}]
      ports: [{{ omit . "name" | toJson }}]
    {{- end }}
    {{- end }}
    {{- end }}
    {{- if and $service.redis $.Values.redis.url }}
    - ports: [{port: {{ regexFind ":[0-9]+$" (urlParse $.Values.redis.url).host | trimPrefix ":" | default 6379 }}}]
      {{- with $.Values.redis.cidrs }}
      to:
        {{- range . }}
        - ipBlock: {cidr: {{ . | quote }}}
        {{- end }}
      {{- end }}
    {{- end }}
    {{- if and (eq $pod "alertmanager") $.Values.monitoring.alertmanager.config }}
    - {}  # Your receivers may be anywhere.
    {{- end }}
{{- end }}
{{- end }}
