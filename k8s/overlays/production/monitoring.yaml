apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata: {name: openbell}
spec:
  selector: {matchLabels: {app.kubernetes.io/part-of: openbell}}
  podMetricsEndpoints:
    - port: metrics
      interval: 5s
      # The dashboards and alerts go by these labels. A pod's name outlasts its address.
      relabelings:
        - {action: replace, targetLabel: job, replacement: openbell}
        - action: replace
          targetLabel: service
          sourceLabels: [__meta_kubernetes_pod_label_app_kubernetes_io_name]
        - {action: replace, targetLabel: instance, sourceLabels: [__meta_kubernetes_pod_name]}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: scraped}
spec:
  podSelector: {matchLabels: {app.kubernetes.io/part-of: openbell}}
  policyTypes: [Ingress]
  ingress:
    - from:
        - namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: monitoring}}  # YOURS
      ports: [{port: 9101, endPort: 9106}]
