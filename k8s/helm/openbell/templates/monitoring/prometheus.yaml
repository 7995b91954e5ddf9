{{- if eq .Values.monitoring.mode "bundled" }}
{{- $prefix := include "openbell.prefix" . }}
{{- $groups := list }}
{{- range $name, $service := include "openbell.services" . | fromYaml }}
  {{- $targets := list }}
  {{- range until (int .replicas) }}
    {{- $pod := hasKey $service "numbered" | ternary (printf "%s-%s-%d." $prefix $name .) "" }}
    {{- $targets = append $targets (printf "%s%s-%s:%d" $pod $prefix $name (int $service.metrics)) }}
  {{- end }}
  {{- $groups = append $groups (dict "targets" $targets "labels" (dict "service" $name)) }}
{{- end }}
{{- $alerts := .Files.Get "monitoring/alerts.yaml" }}
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "openbell.metadata" (list $ "prometheus") | nindent 2 }}
data:
  prometheus.yaml: |
    global:
      scrape_interval: 5s
      evaluation_interval: 5s
      external_labels: {namespace: {{ .Release.Namespace | quote }}}
    rule_files: [/etc/prometheus/rules/*.yaml]
    alerting: {alertmanagers: [{static_configs: [{targets: ["{{ $prefix }}-alertmanager:9093"]}]}]}
    scrape_configs:
      - job_name: openbell
        static_configs:
          {{- toYaml $groups | nindent 10 }}
        # Found by DNS, so that when no load test is running there is no target to be reported down.
        dns_sd_configs:
          - {names: [{{ $prefix }}-load], type: A, port: 9106, refresh_interval: 5s}
        relabel_configs:
          - {source_labels: [__meta_dns_name], regex: {{ $prefix }}-load, target_label: service, replacement: load}
---
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "openbell.metadata" (list $ "prometheus-alerts") | nindent 2 }}
data:
  alerts.yaml: |
    {{- $alerts | nindent 4 }}
---
# Prometheus finds its targets by DNS name, so it needs no access to the cluster's API.
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "openbell.metadata" (list $ "prometheus") | nindent 2 }}
spec:
  selector: {matchLabels: {{ include "openbell.selector" (list $ "prometheus") }}}
  template:
    {{- include "openbell.pod" (dict "root" $ "name" "prometheus" "checksum" (print (toJson $groups) $alerts .Chart.Version | sha256sum)) | nindent 4 }}
      containers:
        - {{ include "openbell.container" (list $ "prometheus" .Values.monitoring.prometheus.image) | indent 10 | trim }}
          args:
            - --config.file=/etc/prometheus/config/prometheus.yaml
            - --storage.tsdb.path=/prometheus
            - --storage.tsdb.retention.size=1GB
          ports: [{name: web, containerPort: 9090}]
          readinessProbe: {httpGet: {path: /-/ready, port: web}}
          volumeMounts:
            - {name: config, mountPath: /etc/prometheus/config, readOnly: true}
            - {name: rules, mountPath: /etc/prometheus/rules, readOnly: true}
            - {name: data, mountPath: /prometheus}
      volumes:
        - {name: config, configMap: {name: {{ $prefix }}-prometheus}}
        - {name: rules, configMap: {name: {{ $prefix }}-prometheus-alerts}}
        - {name: data, emptyDir: {sizeLimit: 2Gi}}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "openbell.metadata" (list $ "prometheus") | nindent 2 }}
spec:
  selector: {{ include "openbell.selector" (list $ "prometheus") }}
  ports: [{name: web, port: 9090}]
---
# Gives the load job's pod a DNS name while it runs.
apiVersion: v1
kind: Service
metadata:
  {{- include "openbell.metadata" (list $ "load") | nindent 2 }}
spec:
  clusterIP: None
  selector: {{ include "openbell.selector" (list $ "load") }}
  ports: [{name: metrics, port: 9106}]
{{- end }}
