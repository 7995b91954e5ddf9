# No pod has a stand-in, so a budget for each service would allow either everything or no drain at
# all. This one lets a drain take one pod of the exchange, and the next once that is ready again.
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {name: exchange}
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector: {matchLabels: {app.kubernetes.io/component: exchange}}
