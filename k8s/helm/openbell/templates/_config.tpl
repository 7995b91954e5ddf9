{{/* exchange.yaml: the user's config, and what the chart knows of the cluster. */}}
{{- define "openbell.config" -}}
{{- $prefix := include "openbell.prefix" . -}}
{{- $config := deepCopy (.Values.config | default dict) -}}
{{- include "openbell.checkConfig" $config -}}
{{- if .Values.symbolsCsv -}}
  {{- $_ := set $config "symbols" "symbols.csv" -}}
{{- end -}}

{{- /* max_open_orders applies to each account on each of three protocols and each shard. */ -}}
{{- $accounts := 3 -}}
{{- with $config.accounts -}}
  {{- $added := ternary 0 1 (hasKey . "ADMIN") -}}  {{- /* An operator, unless there is one. */ -}}
  {{- range . }}{{ if eq (dig "operator" "" (kindIs "map" . | ternary . dict) | toString | lower) "true" }}{{ $added = 0 }}{{ end }}{{ end -}}
  {{- $accounts = add (len .) $added -}}
{{- end -}}
{{- $share := div .Values.openOrders (mul $accounts 3 .Values.shards) | max 1 -}}
{{- $limits := dict "max_open_orders" $share "max_daily_ids" (div .Values.dailyOrders .Values.shards) -}}
{{- $_ := set $config "rules" (merge ($config.rules | default dict) $limits) -}}

{{- $hosts := $config.hosts | default dict -}}
{{- range list "gateway" "risk" "matching" -}}
  {{- $_ := set $hosts . (printf "%s-%s-{}" $prefix .) -}}
{{- end -}}
{{- $_ := set $hosts "market_data" (printf "%s-market-data-0" $prefix) -}}
{{- mergeOverwrite $config (dict
      "shards" .Values.shards
      "gateways" .Values.gateways
      "tls" .Values.tls
      "listen" "0.0.0.0"
      "hosts" $hosts
      "ports" (dict "step" 0)
      "secrets" "/etc/openbell/secrets"
      "redis_url" (.Values.redis.url | default (printf "redis://%s-redis:6379/0" $prefix))
    ) | toJson -}}
{{- end }}

{{/*
The ConfigMap's content. Shards that first start either side of midnight must agree on the date,
so several get the day of the install. Only a new journal reads it, so it restarts no pod.
*/}}
{{- define "openbell.configFiles" -}}
{{- $config := include "openbell.config" . | fromJson -}}
{{- $running := lookup "v1" "ConfigMap" .Release.Namespace (printf "%s-exchange" (include "openbell.prefix" .)) -}}
{{- $before := dig "data" "exchange.yaml" "" $running | fromYaml -}}
{{- $clock := $config.clock | default dict -}}
{{- if and (gt (int .Values.shards) 1) (ne ($clock.wall | toString | lower) "true") (not $clock.date) -}}
  {{- $date := dig "clock" "date" (dateInZone "2006-01-02" now "America/New_York") $before -}}
  {{- $_ := set $config "clock" (set $clock "date" $date) -}}
{{- end -}}
data:
  exchange.yaml: |
    {{- /* As JSON, since toYaml writes a price of millions as 2.5000005e+06. */}}
    {{- toPrettyJson $config | nindent 4 }}
{{- with .Values.symbolsCsv }}
binaryData:
  symbols.csv: {{ b64enc . }}
{{- end }}
{{- end }}

{{- define "openbell.configChecksum" -}}
{{ print (include "openbell.config" .) .Values.symbolsCsv | sha256sum }}
{{- end }}
