{{- if eq .Values.monitoring.mode "bundled" }}
{{- $config := mergeOverwrite (.Files.Get "monitoring/alertmanager.yaml" | fromYaml) .Values.monitoring.alertmanager.config | toYaml }}
# The config is a Secret, since a receiver's URL often holds a token.
apiVersion: v1
kind: Secret
metadata:
  {{- include "openbell.metadata" (list $ "alertmanager") | nindent 2 }}
data:
  alertmanager.yaml: {{ b64enc $config }}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "openbell.metadata" (list $ "alertmanager") | nindent 2 }}
spec:
  strategy: {type: Recreate}  # Two at once would each send every notification.
  selector: {matchLabels: {{ include "openbell.selector" (list $ "alertmanager") }}}
  template:
    {{- include "openbell.pod" (dict "root" $ "name" "alertmanager" "checksum" (sha256sum $config)) | nindent 4 }}
      containers:
        - {{ include "openbell.container" (list $ "alertmanager" .Values.monitoring.alertmanager.image) | indent 10 | trim }}
          args:
            - --config.file=/etc/alertmanager/config/alertmanager.yaml
            - --storage.path=/alertmanager
            - --cluster.listen-address=
          ports: [{name: web, containerPort: 9093}]
          readinessProbe: {httpGet: {path: /-/ready, port: web}}
          volumeMounts:
            - {name: config, mountPath: /etc/alertmanager/config, readOnly: true}
            - {name: data, mountPath: /alertmanager}
      volumes:
        - {name: config, secret: {secretName: {{ include "openbell.prefix" . }}-alertmanager}}
        - {name: data, emptyDir: {sizeLimit: 256Mi}}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "openbell.metadata" (list $ "alertmanager") | nindent 2 }}
spec:
  selector: {{ include "openbell.selector" (list $ "alertmanager") }}
  ports: [{name: web, port: 9093}]
{{- end }}
