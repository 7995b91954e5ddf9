# No pod has a replica to take over its work, so a budget for each service would either allow every
# eviction or block every drain. This one budget covers the whole exchange: a drain evicts one pod,
# and the next once that is ready again.
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {name: exchange}
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector: {matchLabels: {app.kubernetes.io/component: exchange}}
