{{/*
A pod's metadata, and the part of its spec that all share, which meets the restricted Pod Security
level. It takes: root, name, and optionally component, checksum and token.
*/}}
{{- define "openbell.pod" -}}
{{- $ := .root -}}
metadata:
  labels:
    app.kubernetes.io/name: {{ .name }}
    app.kubernetes.io/instance: {{ $.Release.Name | quote }}
    {{- with .component }}
    app.kubernetes.io/component: {{ . }}
    app.kubernetes.io/part-of: openbell
    {{- end }}
  {{- $annotations := deepCopy ($.Values.podAnnotations | default dict) }}
  {{- with .checksum }}{{ $_ := set $annotations "checksum/config" . }}{{ end }}
  {{- with $annotations }}
  annotations: {{ toJson . }}
  {{- end }}
spec:
  {{- include "openbell.podSpec" . | nindent 2 }}
{{- end }}

{{- define "openbell.podSpec" -}}
automountServiceAccountToken: {{ .token | default false }}
enableServiceLinks: false
securityContext:
  runAsNonRoot: true
  runAsUser: 10001
  runAsGroup: 10001
  fsGroup: 10001
  fsGroupChangePolicy: OnRootMismatch
  seccompProfile: {type: RuntimeDefault}
{{- range $key := list "imagePullSecrets" "nodeSelector" "tolerations" }}
{{- with get $.root.Values $key }}
{{ $key }}: {{ toJson . }}
{{- end }}
{{- end }}
{{- end }}

{{/* What every container has. It takes a list: the root, a key of `resources`, and maybe an image. */}}
{{- define "openbell.container" -}}
{{- $ := first . -}}
{{- if eq (len .) 3 -}}
name: {{ index . 1 }}
image: {{ last . | quote }}
{{- else -}}
name: openbell
image: {{ include "openbell.image" $ | quote }}
imagePullPolicy: {{ $.Values.image.pullPolicy }}
{{- end }}
resources: {{ get $.Values.resources (index . 1) | toJson }}
terminationMessagePolicy: FallbackToLogsOnError
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: {drop: [ALL]}
{{- end }}

{{/* A volume with only the secrets that one pod reads. It takes: root, files, and optionally redis. */}}
{{- define "openbell.secretsVolume" -}}
{{- $ := .root -}}
{{- $files := .files -}}
{{- if and .redis (not $.Values.redis.url) }}{{ $files = append $files "redis-password" }}{{ end -}}
name: secrets
projected:
  defaultMode: 0440
  sources:
    - secret:
        name: {{ include "openbell.secret" $ }}
        items:
          {{- range $files }}
          - {key: {{ . }}, path: {{ . }}}
          {{- end }}
    {{- if and .redis $.Values.redis.url $.Values.redis.existingSecret }}
    - secret:
        name: {{ $.Values.redis.existingSecret }}
        optional: true  # The Secret need not have every key.
        items:
          {{- range list "redis-password" "redis-url" "redis-ca.crt" }}
          - {key: {{ . }}, path: {{ . }}}
          {{- end }}
    {{- end }}
{{- end }}

{{- define "openbell.clientsVolume" -}}
name: clients
secret:
  secretName: {{ include "openbell.secret" . }}
  defaultMode: 0440
  items: [{key: endpoints.json, path: endpoints.json}]
{{- end }}
