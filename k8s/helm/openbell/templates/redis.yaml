{{- if not .Values.redis.url }}
# Redis needs no disk: the services write their data to it again after a restart.
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "openbell.metadata" (list $ "redis") | nindent 2 }}
spec:
  strategy: {type: Recreate}
  selector: {matchLabels: {{ include "openbell.selector" (list $ "redis") }}}
  template:
    {{- include "openbell.pod" (dict "root" $ "name" "redis") | nindent 4 }}
      containers:
        - {{ include "openbell.container" (list $ "redis" .Values.redis.image) | indent 10 | trim }}
          command: [redis-server, --save, "", --requirepass, $(PASSWORD)]
          env:
            - name: PASSWORD
              valueFrom: {secretKeyRef: {name: {{ include "openbell.secret" . }}, key: redis-password}}
          ports: [{name: redis, containerPort: 6379}]
          readinessProbe: {tcpSocket: {port: redis}}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "openbell.metadata" (list $ "redis") | nindent 2 }}
spec:
  selector: {{ include "openbell.selector" (list $ "redis") }}
  ports: [{name: redis, port: 6379}]
{{- end }}
