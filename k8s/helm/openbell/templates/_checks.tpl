{{/* Catches mistakes in the values that the JSON schema cannot. Its argument is the config. */}}
{{- define "openbell.checkConfig" -}}
{{- $config := . -}}
{{- range $key, $value := dict "shards" "shards" "gateways" "gateways" "tls" "tls" "redis_url" "redis.url" "secrets" "existingSecret" "ports" "" "listen" "" "links_listen" "" -}}
  {{- if hasKey $config $key -}}
    {{- fail (printf "config.%s: the chart sets this%s" $key (empty $value | ternary "" (printf ", from the value %s" $value))) -}}
  {{- end -}}
{{- end -}}
{{- range $section := list "symbols" "accounts" "firms" -}}
  {{- $given := get $config $section | default dict -}}
  {{- if not (kindIs "map" $given) -}}
    {{- fail (printf "config.%s must be a mapping. A CSV of symbols goes in by --set-file symbolsCsv=FILE" $section) -}}
  {{- end -}}
  {{- if or (hasKey $given "true") (hasKey $given "false") -}}
    {{- fail (printf "config.%s has a name such as ON, Y or NO, which Helm read as true or false: put it in quotes" $section) -}}
  {{- end -}}
{{- end -}}
{{- end }}

{{/* Rejects an upgrade that could be applied only in part, or that would stop trading. */}}
{{- define "openbell.checkCluster" -}}
{{- $prefix := include "openbell.prefix" . -}}
{{- $journals := 0 -}}
{{- range (lookup "v1" "PersistentVolumeClaim" .Release.Namespace "").items -}}
  {{- if regexMatch (printf "^data-%s-matching-[0-9]+$" $prefix) .metadata.name }}{{ $journals = add1 $journals }}{{ end -}}
{{- end -}}
{{- if and $journals (ne (int $journals) (int .Values.shards)) -}}
  {{- fail (printf "shards: the journals were made for %d, and cannot change to %d. To start afresh, uninstall and delete the claims data-%s-*" $journals (int .Values.shards) $prefix) -}}
{{- end -}}
{{- range $name, $service := include "openbell.services" . | fromYaml -}}
  {{- $running := lookup "apps/v1" "StatefulSet" $.Release.Namespace (printf "%s-%s" $prefix $name) -}}
  {{- $notes := dig "metadata" "annotations" dict $running -}}
  {{- if hasKey $notes "openbell/restoring" -}}
    {{- fail "a restore has not finished, so the volumes do not belong together: run k8s/restore again" -}}
  {{- end -}}
  {{- $storage := get $notes "openbell/storage" -}}
  {{- if and $storage (ne $storage (include "openbell.storage" (list $ .key))) -}}
    {{- fail (printf "storage: %s was installed with %s, which cannot change. To grow a volume, edit its claim" $name $storage) -}}
  {{- end -}}
{{- end -}}
{{- end }}

{{- define "openbell.storage" -}}
{{- $storage := (first .).Values.storage -}}
{{ get $storage (last .) }} of class {{ $storage.className | default "default" }}
{{- end }}
