{{- if and (eq .Values.monitoring.mode "bundled") .Values.monitoring.grafana.enabled }}
{{- $prefix := include "openbell.prefix" . }}
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "openbell.metadata" (list $ "grafana-provisioning") | nindent 2 }}
data:
  datasources.yaml: |
    apiVersion: 1
    datasources:
      - name: Openbell
        uid: openbell-prometheus
        type: prometheus
        access: proxy
        url: http://{{ $prefix }}-prometheus:9090
        isDefault: true
        jsonData: {timeInterval: 5s}
  dashboards.yaml: |
    apiVersion: 1
    providers:
      - {name: Openbell, folder: Openbell, type: file, options: {path: /var/lib/grafana/dashboards}}
---
# Grafana has no logins: whoever can forward its port may look, and change nothing.
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "openbell.metadata" (list $ "grafana") | nindent 2 }}
spec:
  selector: {matchLabels: {{ include "openbell.selector" (list $ "grafana") }}}
  template:
    {{- include "openbell.pod" (dict "root" $ "name" "grafana") | nindent 4 }}
      containers:
        - {{ include "openbell.container" (list $ "grafana" .Values.monitoring.grafana.image) | indent 10 | trim }}
          env:
            - {name: GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION, value: "true"}
            - {name: GF_AUTH_ANONYMOUS_ENABLED, value: "true"}
            - {name: GF_AUTH_BASIC_ENABLED, value: "false"}
            - {name: GF_AUTH_DISABLE_LOGIN_FORM, value: "true"}
            - {name: GF_ANALYTICS_REPORTING_ENABLED, value: "false"}
            - {name: GF_PLUGINS_PREINSTALL_DISABLED, value: "true"}
            - {name: GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH, value: /var/lib/grafana/dashboards/market.json}
          ports: [{name: web, containerPort: 3000}]
          readinessProbe: {httpGet: {path: /api/health, port: web}}
          volumeMounts:
            - {name: data, mountPath: /var/lib/grafana}
            - {name: scratch, mountPath: /tmp}
            - {name: dashboards, mountPath: /var/lib/grafana/dashboards, readOnly: true}
            - {name: datasources, mountPath: /etc/grafana/provisioning/datasources, readOnly: true}
            - {name: providers, mountPath: /etc/grafana/provisioning/dashboards, readOnly: true}
      volumes:
        - {name: data, emptyDir: {sizeLimit: 1Gi}}
        - {name: scratch, emptyDir: {sizeLimit: 256Mi}}
        - {name: dashboards, configMap: {name: {{ $prefix }}-grafana-dashboards}}
        - name: datasources
          configMap:
            name: {{ $prefix }}-grafana-provisioning
            items: [{key: datasources.yaml, path: openbell.yaml}]
        - name: providers
          configMap:
            name: {{ $prefix }}-grafana-provisioning
            items: [{key: dashboards.yaml, path: openbell.yaml}]
---
apiVersion: v1
kind: Service
metadata:
  {{- include "openbell.metadata" (list $ "grafana") | nindent 2 }}
spec:
  selector: {{ include "openbell.selector" (list $ "grafana") }}
  ports: [{name: web, port: 3000}]
{{- end }}
