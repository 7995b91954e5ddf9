{{- include "openbell.checkCluster" . -}}
{{- $prefix := include "openbell.prefix" . -}}
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "openbell.metadata" (list $ "exchange") | nindent 2 }}
{{ include "openbell.configFiles" . }}
---
# No pod has a replica to take over its work, so a budget for each service would either allow every
# eviction or block every drain. This one budget covers the whole exchange: a drain evicts one pod,
# and the next once that is ready again.
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "openbell.metadata" (list $ "exchange") | nindent 2 }}
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/component: exchange
      app.kubernetes.io/instance: {{ .Release.Name | quote }}

{{- range $name, $service := include "openbell.services" . | fromYaml }}
{{- $disk := get $.Values.storage .key }}
{{- $stateful := or .numbered $disk }}
{{- $ports := .clientPorts | default list }}
{{- with .link }}{{ $ports = append $ports (dict "name" "link" "port" .) }}{{ end }}
{{- $ports = append $ports (dict "name" "metrics" "port" .metrics) }}
{{- $files := list "public-keys.json" (printf "%s.key" $name) }}
{{- if .logins }}{{ $files = append $files "password-hashes.json" }}{{ end }}
{{- if and .logins $.Values.tls }}{{ $files = concat $files (list "tls.crt" "tls.key") }}{{ end }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "openbell.metadata" (list $ $name) | nindent 2 }}
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {{ include "openbell.selector" (list $ $name) }}
  ports: {{ toJson $ports }}
{{- range until (ternary (int .replicas) 0 (not (empty $stateful))) }}
---
# The other services connect through this Service, whose address outlasts the pod. A replaced pod's
# own address would stay in DNS caches for 30 s.
apiVersion: v1
kind: Service
metadata:
  {{- include "openbell.metadata" (list $ (printf "%s-%d" $name .)) | nindent 2 }}
spec:
  publishNotReadyAddresses: true
  selector: {statefulset.kubernetes.io/pod-name: {{ $prefix }}-{{ $name }}-{{ . }}}
  ports: {{ toJson (initial $ports) }}
{{- end }}
---
apiVersion: apps/v1
kind: {{ if $stateful }}StatefulSet{{ else }}Deployment{{ end }}
metadata:
  {{- include "openbell.metadata" (list $ $name) | nindent 2 }}
    app.kubernetes.io/component: exchange
  {{- if $disk }}
  annotations: {openbell/storage: {{ include "openbell.storage" (list $ .key) | quote }}}
  {{- end }}
spec:
  replicas: {{ .replicas }}
  {{- if $stateful }}
  serviceName: {{ $prefix }}-{{ $name }}
  podManagementPolicy: Parallel
  {{- else }}
  strategy: {type: Recreate}
  {{- end }}
  selector: {matchLabels: {{ include "openbell.selector" (list $ $name) }}}
  template:
    {{- include "openbell.pod" (dict "root" $ "name" $name "component" "exchange" "checksum" (include "openbell.configChecksum" $)) | nindent 4 }}
      {{- if eq $name "matching" }}
      terminationGracePeriodSeconds: 120  # It writes a last snapshot.
      {{- end }}
      {{- if .numbered }}
      topologySpreadConstraints:
        {{- range $key, $how := dict "topology.kubernetes.io/zone" $.Values.spread.zones "kubernetes.io/hostname" $.Values.spread.nodes }}
        {{- if ne $how "none" }}
        - maxSkew: 1
          topologyKey: {{ $key }}
          whenUnsatisfiable: {{ eq $how "required" | ternary "DoNotSchedule" "ScheduleAnyway" }}
          nodeTaintsPolicy: Honor  # Or a drained node's pod could go nowhere else.
          labelSelector: {matchLabels: {{ include "openbell.selector" (list $ $name) }}}
        {{- end }}
        {{- end }}
      {{- end }}
      containers:
        - {{ include "openbell.container" (list $ .key) | indent 10 | trim }}
          args:
            - serve
            - {{ $name }}
            - --config=/etc/openbell/config/exchange.yaml
            {{- if .numbered }}
            - --index=$(POD_NAME)
            {{- end }}
            {{- if ne $.Values.logLevel "info" }}
            - --log-level={{ $.Values.logLevel }}
            {{- end }}
          env:
            - name: POD_NAME
              valueFrom: {fieldRef: {fieldPath: metadata.name}}
          ports:
            {{- range $ports }}
            - {{ set (omit . "port") "containerPort" .port | toJson }}
            {{- end }}
          # This allows an hour for recovery, and holds off the liveness probe until it is over.
          # It asks /readyz, because /healthz passes before a recovery begins and may fail during it.
          startupProbe:
            httpGet: {path: /readyz, port: metrics}
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 1800
          readinessProbe:
            httpGet: {path: /readyz, port: metrics}
            periodSeconds: 5
            timeoutSeconds: 3
            failureThreshold: 3
          # Two minutes, because the start of a day restates every open order in one poll, during
          # which the service shows no progress.
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 12
          volumeMounts:
            - {name: config, mountPath: /etc/openbell/config, readOnly: true}
            - {name: secrets, mountPath: /etc/openbell/secrets, readOnly: true}
            {{- if $disk }}
            - {name: data, mountPath: /var/lib/openbell}
            {{- end }}
      volumes:
        - name: config
          configMap: {name: {{ $prefix }}-exchange}
        - {{ include "openbell.secretsVolume" (dict "root" $ "files" $files "redis" .redis) | indent 10 | trim }}
  {{- if $disk }}
  volumeClaimTemplates:
    - metadata: {name: data, labels: {app.kubernetes.io/part-of: openbell}}
      spec:
        accessModes: [ReadWriteOnce]
        resources: {requests: {storage: {{ $disk }}}}
        {{- with $.Values.storage.className }}
        storageClassName: {{ . | quote }}
        {{- end }}
  {{- end }}
{{- end }}
