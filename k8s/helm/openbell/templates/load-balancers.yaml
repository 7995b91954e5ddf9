{{- if .Values.expose.loadBalancers }}
{{- if not .Values.expose.sourceRanges }}
  {{- fail "expose.sourceRanges: say who may call the load balancers, since the protobuf feed has no login. 0.0.0.0/0 is everyone" }}
{{- end }}
{{- range $name, $service := include "openbell.services" . | fromYaml }}
{{- range $index := until (ternary (int .replicas) 0 (hasKey . "clientPorts")) }}
---
# One for each pod, since an account logs in at only one gateway.
# `Local` preserves a client's own address, which the gateway needs to throttle failed logins.
apiVersion: v1
kind: Service
metadata:
  {{- include "openbell.metadata" (list $ (printf "%s-public" (ternary (printf "%s-%d" $name $index) $name (hasKey $service "numbered")))) | nindent 2 }}
  annotations: {{ toJson $.Values.expose.annotations }}
spec:
  type: LoadBalancer
  externalTrafficPolicy: Local
  loadBalancerSourceRanges: {{ toJson $.Values.expose.sourceRanges }}
  selector: {statefulset.kubernetes.io/pod-name: {{ include "openbell.prefix" $ }}-{{ $name }}-{{ $index }}}
  ports:
    {{- range $service.clientPorts }}
    {{- if not .protocol }}
    - {{ toJson . }}
    {{- end }}
    {{- end }}
{{- end }}
{{- end }}
{{- end }}
