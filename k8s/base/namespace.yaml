apiVersion: v1
kind: Namespace
metadata:
  name: openbell
  labels:
    pod-security.kubernetes.io/enforce: restricted
    pod-security.kubernetes.io/warn: restricted
---
# Denies all traffic but DNS. Each workload's own file allows the connections that it needs.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: only-dns}
spec:
  podSelector: {}
  policyTypes: [Ingress, Egress]
  egress:
    - to:
        - namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: kube-system}}
      ports: [{port: 53, protocol: UDP}, {port: 53, protocol: TCP}]
---
# A pod here with this label, such as the load job's, may trade and subscribe.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: clients}
spec:
  podSelector: {matchLabels: {app.kubernetes.io/component: client}}
  policyTypes: [Egress]
  egress:
    - to: [{podSelector: {matchLabels: {app.kubernetes.io/name: gateway}}}]
      ports: [{port: 9000}, {port: 9001}, {port: 9002}, {port: 9008}]
    - to: [{podSelector: {matchLabels: {app.kubernetes.io/name: market-data}}}]
      ports: [{port: 9003}, {port: 9004}, {port: 9005}, {port: 9006}, {port: 9007, protocol: UDP}]
